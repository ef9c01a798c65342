// Allocates and frees data blocks.
#include "kernel/fs/blocks.h"
#include "kernel/lib/print.h"

static uint search_from; // counted from the first data block; only a hint

static uint map_block(uint block)
{
    return superblock.bmapstart + block / BPB;
}

static bool is_in_use(uint block)
{
    const uint8 *map = block_view(map_block(block));

    return map[block % BPB / 8] >> block % 8 & 1;
}

static void flip(uint block)
{
    uint8 *map = block_edit(map_block(block));

    map[block % BPB / 8] ^= 1 << block % 8;
}

uint block_allocate(void)
{
    for (uint tried = 0; tried < superblock.nblocks; tried++) {
        uint block = first_data_block() + search_from;

        search_from = (search_from + 1) % superblock.nblocks;
        if (!is_in_use(block)) {
            flip(block);
            block_edit_blank(block);
            return block;
        }
    }
    printf("fs: the disk is full\n");
    return 0;
}

void block_free(uint block)
{
    if (!is_in_use(block))
        operation_fail("damaged image: block %u is in a file, but marked free", block);
    flip(block);
}

bool block_is_usable(uint block)
{
    if (block >= first_data_block() && block < superblock.size)
        return true;
    if (block != 0)
        operation_fail("damaged image: a file names block %u, which is no data block", block);
    return false;
}
