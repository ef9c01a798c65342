// The mounted image's geometry.
#pragma once

#include "kernel/fs.h"

extern struct superblock superblock; // constant once mounted

// Takes the geometry from a copy of block 1. Gives NULL, or what is wrong with it.
const char *superblock_load(const void *block, uint64 disk_blocks);

static inline uint first_data_block(void)
{
    return superblock.size - superblock.nblocks;
}
