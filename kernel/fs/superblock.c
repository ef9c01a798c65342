#include "kernel/fs/superblock.h"

#include "kernel/lib/string.h"

#define MAX_INODES 65536 // a directory entry has 16 bits for the number

struct superblock superblock;

static uint64 blocks_for(uint64 items, uint64 per_block)
{
    return (items + per_block - 1) / per_block;
}

const char *superblock_load(const void *block, uint64 disk_blocks)
{
    struct superblock *super = &superblock;

    memcpy(super, block, sizeof(*super));
    if (super->magic != FSMAGIC)
        return "the superblock's magic number is wrong: this is not a file system image";
    if (super->size > disk_blocks)
        return "the image is shorter than its superblock says";
    if (super->nblocks > super->size)
        return "the superblock counts more data blocks than blocks";
    if (super->ninodes <= ROOTINO)
        return "the superblock counts no inodes";
    if (super->logstart < 2)
        return "the log overlaps the superblock";
    if ((uint64)super->logstart + super->nlog > super->inodestart)
        return "the log overlaps the inodes";
    if (super->inodestart + blocks_for(super->ninodes, IPB) > super->bmapstart)
        return "the inodes overlap the bitmap";
    if (super->bmapstart + blocks_for(super->size, (uint64)BPB) > first_data_block())
        return "the bitmap overlaps the data blocks";
    if (super->ninodes > MAX_INODES)
        super->ninodes = MAX_INODES;
    return NULL;
}
