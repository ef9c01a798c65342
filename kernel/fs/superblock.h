// The superblock of the mounted disk, which says where the log, the inodes and the bitmap lie.
#pragma once

#include "kernel/fs.h"

#define MAX_INODES 65536 // a directory entry has 16 bits for the number

extern struct superblock superblock; // constant once mounted

// Reads the geometry from the disk. Gives NULL, or what is wrong with it.
const char *superblock_read(void);

static inline uint first_data_block(void)
{
    return superblock.size - superblock.nblocks;
}
