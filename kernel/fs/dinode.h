// Inodes on the disk and their contents, by inode number. Callers are inside an operation.
#pragma once

#include <stdbool.h>

#include "kernel/fs.h"

// A checked copy of an inode in use. All zeros if the operation has failed.
struct dinode dinode_load(uint number);

// The inode itself, to change; valid until the next commit.
struct dinode *dinode_edit(uint number);

// The number of a free inode, or 0 if none is left.
uint dinode_find_free(void);

// Frees every block, or those and the inode too. Each may commit along the way.
void dinode_truncate(uint number);
void dinode_free(uint number);

// Block `index` of the contents, on the terms of block_view(). A hole reads as zeros.
const void *dinode_view_block(const struct dinode *dinode, uint index);

// Stores `n` bytes that lie within one block, and grows the file to hold them. False if the disk is
// full or the file would be too large; the file system is consistent even then.
bool dinode_store(uint number, uint offset, const void *bytes, uint n);

// The most blocks that one dinode_store() changes: data, indirect, a bitmap block for each, inode.
#define BLOCKS_PER_STORE 5
