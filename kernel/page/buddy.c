// The buddy allocator. Free memory is kept as blocks of 2^order pages, each aligned to its size,
// on one list per order. A block's buddy is the other half of the block of twice the size, and
// its page number differs in one bit. So a split or a merge is one step, and a call takes at most
// a step for each order.
//
// The first page of a free block has its size in `free_block`. Every other page has 0 there.

#include "kernel/page/pmm.h"

#define ORDERS 32

static struct list_head free_lists[ORDERS];
static struct page *origin; // page number 0
static size_t page_count;   // from the origin to the last page, holes included
static size_t free_count;

static size_t block_size(unsigned order)
{
    return (size_t)1 << order;
}

static void buddy_init(void)
{
    for (unsigned order = 0; order < ORDERS; order++)
        list_init(&free_lists[order]);
    origin = NULL;
    page_count = 0;
    free_count = 0;
}

static void add_block(struct page *block, unsigned order)
{
    block->free_block = (uint32_t)block_size(order);
    list_add(&block->link, &free_lists[order]);
}

static void remove_block(struct page *block)
{
    block->free_block = 0;
    list_del(&block->link);
}

// The buddy of the block of `size` pages at page `number`, if all of it is free.
static struct page *free_buddy(size_t number, size_t size)
{
    size_t buddy = number ^ size;

    return buddy < page_count && origin[buddy].free_block == size ? &origin[buddy] : NULL;
}

static void free_block(size_t number, unsigned order)
{
    for (; order < ORDERS - 1; order++) {
        struct page *buddy = free_buddy(number, block_size(order));

        if (!buddy)
            break;
        remove_block(buddy);
        number &= ~block_size(order);
    }
    add_block(&origin[number], order);
}

// Cuts the run into the largest aligned blocks, so it need not be one that was allocated.
static void buddy_free_pages(struct page *base, size_t n)
{
    size_t number = (size_t)(base - origin);

    free_count += n;
    while (n > 0) {
        unsigned order = 0;

        while (order < ORDERS - 1 && block_size(order + 1) <= n && !(number & block_size(order)))
            order++;
        free_block(number, order);
        number += block_size(order);
        n -= block_size(order);
    }
}

static void buddy_init_memmap(struct page *base, size_t n)
{
    if (!origin)
        origin = base;
    page_count = (size_t)(base - origin) + n;
    buddy_free_pages(base, n);
}

static struct page *buddy_alloc_pages(size_t n)
{
    unsigned order = 0;

    while (order < ORDERS && (block_size(order) < n || list_empty(&free_lists[order])))
        order++;
    if (n == 0 || order == ORDERS)
        return NULL;

    struct page *block = list_first_entry(&free_lists[order], struct page, link);
    struct page *rest = block;

    remove_block(block);
    free_count -= n;

    // Halve what is left until n pages fill it exactly, so that no page is lost to rounding.
    while (n < block_size(order)) {
        size_t half = block_size(--order);

        if (n <= half) {
            add_block(rest + half, order);
        } else {
            rest += half;
            n -= half;
        }
    }
    return block;
}

static size_t buddy_nr_free_pages(void)
{
    return free_count;
}

static const char *check_block(struct page *block, unsigned order)
{
    size_t number = (size_t)(block - origin);
    size_t size = block_size(order);

    if (number >= page_count || size > page_count - number)
        return "a free block lies outside the pool";
    if (block->free_block != size)
        return "a free block is on the list of another size";
    if (number % size != 0)
        return "a free block is not aligned to its size";
    if (order < ORDERS - 1 && free_buddy(number, size))
        return "two free buddies were not merged";
    for (size_t i = 1; i < size; i++)
        if (block[i].free_block)
            return "two free blocks overlap";
    return NULL;
}

static const char *buddy_check(void)
{
    size_t listed = 0;
    struct page *block;

    for (unsigned order = 0; order < ORDERS; order++) {
        list_for_each_entry (block, &free_lists[order], link) {
            const char *fault = check_block(block, order);

            if (fault)
                return fault;
            if (block->link.next->prev != &block->link)
                return "a free list's links disagree";
            listed += block_size(order);
            if (listed > free_count)
                return "the free lists hold more pages than the count";
        }
    }
    return listed == free_count ? NULL : "the free lists hold fewer pages than the count";
}

static void buddy_for_each_free_block(void (*visit)(struct page *, size_t, void *), void *arg)
{
    struct page *block;

    for (unsigned order = 0; order < ORDERS; order++)
        list_for_each_entry (block, &free_lists[order], link)
            visit(block, block_size(order), arg);
}

const struct pmm_manager buddy_manager = {
    .name = "buddy",
    .init = buddy_init,
    .init_memmap = buddy_init_memmap,
    .alloc_pages = buddy_alloc_pages,
    .free_pages = buddy_free_pages,
    .nr_free_pages = buddy_nr_free_pages,
    .check = buddy_check,
    .for_each_free_block = buddy_for_each_free_block,
};
