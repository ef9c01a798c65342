// Inodes on the disk, and the bytes of their files.
#include "kernel/fs/blocks.h"
#include "kernel/fs/inode.h"
#include "kernel/lib/print.h"
#include "kernel/lib/string.h"
#include "kernel/proc/usercopy.h"
#include "kernel/stat.h"

#define INDIRECT NDIRECT // the place of the indirect block in `addrs`

// The most blocks that one dinode_store() changes: data, indirect, a bitmap block for each, inode.
#define BLOCKS_PER_STORE 5

static uint search_from = ROOTINO; // only a hint

static uint table_block(uint number)
{
    if (number == 0 || number >= superblock.ninodes)
        operation_fail("damaged image: a directory names inode %u, which does not exist", number);
    return superblock.inodestart + number / IPB;
}

static const struct dinode *dinode_view(uint number)
{
    const struct dinode *table = block_view(table_block(number));

    return &table[number % IPB];
}

struct dinode *dinode_edit(uint number)
{
    struct dinode *table = block_edit(table_block(number));

    return &table[number % IPB];
}

struct dinode dinode_load(uint number)
{
    struct dinode dinode = *dinode_view(number);

    if (dinode.type == 0)
        operation_fail("damaged image: inode %u has a name, but is free", number);
    else if (dinode.type < T_DIR || dinode.type > T_DEVICE)
        operation_fail("damaged image: inode %u has the unknown type %d", number, dinode.type);
    else if (dinode.size > MAXFILE * BSIZE)
        operation_fail("damaged image: inode %u has the impossible size %u", number, dinode.size);
    else if (dinode.nlink < 0)
        operation_fail("damaged image: inode %u has a negative link count", number);
    return operation_has_failed() ? (struct dinode){0} : dinode;
}

uint dinode_find_free(void)
{
    for (uint tried = 1; tried < superblock.ninodes; tried++) {
        if (dinode_view(search_from)->type == 0)
            return search_from;
        search_from = search_from + 1 < superblock.ninodes ? search_from + 1 : ROOTINO;
    }
    printf("fs: no inodes are left\n");
    return 0;
}

// The disk block that holds block `index` of the contents, or 0.
static uint locate(const struct dinode *dinode, uint index)
{
    uint block = 0;

    if (index < NDIRECT)
        block = dinode->addrs[index];
    else if (block_is_usable(dinode->addrs[INDIRECT]))
        block = ((const uint *)block_view(dinode->addrs[INDIRECT]))[index - NDIRECT];
    return block_is_usable(block) ? block : 0;
}

// Where that block's number is kept, to change. Any indirect block that this needs must exist.
static uint *edit_location(uint number, uint index)
{
    struct dinode *dinode = dinode_edit(number);

    if (index < NDIRECT)
        return &dinode->addrs[index];
    return (uint *)block_edit(dinode->addrs[INDIRECT]) + (index - NDIRECT);
}

const void *dinode_view_block(const struct dinode *dinode, uint index)
{
    static const uint hole[NINDIRECT];
    uint block = locate(dinode, index);

    return block != 0 ? block_view(block) : hole;
}

// Gives the file a block at `index`, where it has none. 0 if the disk is full.
static uint attach_block(uint number, const struct dinode *dinode, uint index)
{
    if (index >= NDIRECT && dinode->addrs[INDIRECT] == 0) {
        uint indirect = block_allocate();

        if (indirect == 0)
            return 0;
        dinode_edit(number)->addrs[INDIRECT] = indirect;
    }

    uint block = block_allocate();
    if (block != 0)
        *edit_location(number, index) = block;
    return block;
}

bool dinode_store(uint number, uint offset, const void *bytes, uint n)
{
    struct dinode dinode = dinode_load(number);
    uint index = offset / BSIZE;

    if (index >= MAXFILE)
        return false;

    uint block = locate(&dinode, index);
    if (block == 0)
        block = attach_block(number, &dinode, index);
    if (block == 0)
        return false;
    memcpy((char *)block_edit(block) + offset % BSIZE, bytes, n);
    if (offset + n > dinode.size)
        dinode_edit(number)->size = offset + n;
    return !operation_has_failed();
}

void dinode_truncate(uint number)
{
    const struct dinode dinode = dinode_load(number);
    const int blocks_per_step = 3; // bitmap, indirect, inode

    // From the end, so that the file is sound at each commit, only shorter.
    for (uint index = MAXFILE; index-- > 0;) {
        uint block = locate(&dinode, index);

        if (block != 0) {
            operation_make_room(blocks_per_step);
            block_free(block);
            *edit_location(number, index) = 0;
            if (dinode.size > index * BSIZE)
                dinode_edit(number)->size = index * BSIZE;
        }
    }
    if (block_is_usable(dinode.addrs[INDIRECT])) {
        operation_make_room(blocks_per_step);
        block_free(dinode.addrs[INDIRECT]);
        dinode_edit(number)->addrs[INDIRECT] = 0;
    }
    if (dinode.size != 0)
        dinode_edit(number)->size = 0;
}

void dinode_free(uint number)
{
    dinode_truncate(number);
    *dinode_edit(number) = (struct dinode){0};
    if (number < search_from)
        search_from = number;
}

// How many of `n` bytes from `offset` on lie in the same block.
static uint part_in_block(uint offset, uint n)
{
    uint room = BSIZE - offset % BSIZE;

    return n < room ? n : room;
}

long contents_read(uint number, uint offset, uint n, byte_sink *deliver, uint64 dst)
{
    const struct dinode dinode = dinode_load(number);
    uint left = offset < dinode.size ? dinode.size - offset : 0;

    if (n > left)
        n = left;
    for (uint done = 0, part; done < n; done += part, offset += part) {
        const char *block = dinode_view_block(&dinode, offset / BSIZE);

        part = part_in_block(offset, n - done);
        if (operation_has_failed() || deliver(dst + done, block + offset % BSIZE, part) < 0)
            return -1;
    }
    return operation_has_failed() ? -1 : (long)n;
}

uint contents_write(uint number, uint offset, uint n, uint64 user_src)
{
    // The bytes wait here, so that a bad address leaves no block half changed.
    static _Alignas(uint64) char staged[BSIZE];
    uint done = 0;

    if (offset > dinode_load(number).size)
        return 0;
    while (done < n) {
        uint part = part_in_block(offset + done, n - done);

        operation_make_room(BLOCKS_PER_STORE);
        if (copy_from_user(staged, user_src + done, part) < 0 ||
            !dinode_store(number, offset + done, staged, part))
            break;
        done += part;
    }
    return done;
}
