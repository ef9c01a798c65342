// Reads the superblock, and checks it.
#include "kernel/fs/blocks.h"
#include "kernel/lib/string.h"

#define MAX_INODES 65536 // a directory entry has 16 bits for the number

struct disk disk;
struct superblock superblock;

static uint64 blocks_for(uint64 items, uint64 per_block)
{
    return (items + per_block - 1) / per_block;
}

static const char *check(const struct superblock *super)
{
    if (super->magic != FSMAGIC)
        return "the superblock's magic number is wrong: this is not a file system image";
    if (super->size > disk.block_count)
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
    return NULL;
}

const char *superblock_read(void)
{
    static char block[BSIZE];

    if (disk.block_count < 2)
        return "the image is too short to hold a superblock";
    if (!disk.read(1, 1, block))
        return "I/O error in reading the superblock";
    memcpy(&superblock, block, sizeof(superblock));

    const char *problem = check(&superblock);
    if (superblock.ninodes > MAX_INODES)
        superblock.ninodes = MAX_INODES;
    return problem;
}
