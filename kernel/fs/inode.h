// Inodes, on the disk and in memory.
#pragma once

#include "kernel/arch/hart.h"
#include "kernel/fs.h"

// dinode.c: inodes on the disk and their contents, by number. Callers are inside an operation.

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

// Delivers `n` bytes to the address `dst`: 0, or -1 if it cannot.
typedef int byte_sink(uint64 dst, const void *src, size_t n);

// Reads up to `n` bytes, fewer at the end of the file. Gives the count, or -1.
long contents_read(uint number, uint offset, uint n, byte_sink *deliver, uint64 dst);

// Writes bytes from the calling process, and gives how many: fewer than `n` if the address is bad,
// the disk is full or the file is at its largest, and none past the end. May commit along the way.
uint contents_write(uint number, uint offset, uint n, uint64 user_src);

// inode.c: an inode in memory is what open files and working directories refer to. It copies
// only the fields that never change, so undoing an operation never has to touch it.

struct inode {
    uint number;
    short type;
    short major;

    // Guarded by the lookup lock.
    bool orphaned;        // it has no name; the last reference frees it on the disk
    struct inode *parent; // of an orphaned directory: held, so that ".." stays valid
    struct inode *next;   // in its bucket

    // The references are counted apart on each hart, so that harts can open one file without
    // sharing a cache line. Only the sum means anything. Each is guarded by that hart's share of
    // the lookup lock.
    struct {
        _Alignas(CACHE_LINE) long count;
    } references[];
};

bool inodes_init(void);

// A reference to the inode if it is in memory, else NULL. The caller holds that lookup share.
struct inode *inode_get_cached(uint number, int share);

// A reference to the inode; NULL if memory is out or the inode is damaged. Inside an operation.
struct inode *inode_get(uint number);

// Drops the inode from memory and gives NULL, unless it is in use: then it gives a reference to it.
// Inside an operation.
struct inode *inode_evict_or_get(uint number);

// Records that the inode's last name is gone. Takes over the reference to `parent`, if any.
void inode_set_orphaned(struct inode *inode, struct inode *parent);

// Take and drop one reference; both accept NULL. inode_put() cannot fail. For an orphan it begins
// an operation, so whatever may be one must be put outside.
struct inode *inode_share(struct inode *inode);
void inode_put(struct inode *inode);

// Copies out a struct stat: 0, or -1. Outside an operation.
int inode_stat(const struct inode *inode, uint64 user_dst);
