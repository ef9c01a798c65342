// The heap: first fit over a list of holes, kept in address order so that neighbours can merge.
#include "kernel/vm.h"
#include "user/hartslab.h"

#define ALIGNMENT    16UL
#define GROWTH       (16 * 1024UL) // asked of the kernel at once, if it has that much
#define LARGEST_SBRK 0x7fffffffUL

// Stands before every block, in use or free.
struct block {
    size_t size; // this header included
    struct block *next_hole;
};

static struct block *holes;

static size_t align_up(size_t value)
{
    return (value + ALIGNMENT - 1) & ~(ALIGNMENT - 1);
}

static void absorb_next_if_adjacent(struct block *hole)
{
    struct block *next = hole->next_hole;

    if (next && (char *)hole + hole->size == (char *)next) {
        hole->size += next->size;
        hole->next_hole = next->next_hole;
    }
}

static void add_hole(struct block *block)
{
    struct block *before = NULL;
    struct block **link = &holes;

    while (*link && *link < block) {
        before = *link;
        link = &before->next_hole;
    }
    block->next_hole = *link;
    *link = block;
    absorb_next_if_adjacent(block);
    if (before)
        absorb_next_if_adjacent(before);
}

static struct block *take_from_holes(size_t size)
{
    struct block **link = &holes;

    while (*link && (*link)->size < size)
        link = &(*link)->next_hole;

    struct block *block = *link;
    if (!block)
        return NULL;
    *link = block->next_hole;
    if (block->size > size) {
        struct block *rest = (struct block *)((char *)block + size);

        *rest = (struct block){block->size - size, block->next_hole};
        *link = rest;
        block->size = size;
    }
    return block;
}

static bool grow_heap(size_t size)
{
    size_t top = (size_t)sbrk(0); // the program's own sbrk() may have left it unaligned
    size_t padding = align_up(top) - top;

    if (padding + size > LARGEST_SBRK || sbrk((int)(padding + size)) == (char *)-1)
        return false;

    struct block *block = (struct block *)(top + padding);
    block->size = size;
    add_hole(block);
    return true;
}

void *malloc(uint size)
{
    size_t needed = sizeof(struct block) + align_up(size);
    struct block *block = take_from_holes(needed);

    if (!block && ((needed < GROWTH && grow_heap(GROWTH)) || grow_heap(needed)))
        block = take_from_holes(needed);
    return block ? block + 1 : NULL;
}

void free(void *block)
{
    if (block)
        add_hole((struct block *)block - 1);
}

char *sbrklazy(int bytes)
{
    return sys_sbrk(bytes, SBRK_LAZY);
}
