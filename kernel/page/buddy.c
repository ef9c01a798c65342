// The buddy allocator. Free memory is kept as blocks of 2^order pages, each aligned to its size,
// on one list per order. A block's buddy is the other half of the block of twice the size, and
// its page number differs in one bit. So a split or a merge is one step, and a call takes at most
// a step for each order.

#include "kernel/page/zone.h"

#define ORDERS ZONE_LISTS

static size_t block_size(unsigned order)
{
    return (size_t)1 << order;
}

static void add_block(struct zone *zone, struct page *block, unsigned order)
{
    block->free_block = (uint32_t)block_size(order);
    list_add(&block->link, &zone->lists[order]);
}

static void remove_block(struct page *block)
{
    block->free_block = 0;
    list_del(&block->link);
}

// The buddy of the block of `size` pages at page `number` of the zone, if all of it is free.
static struct page *free_buddy(const struct zone *zone, size_t number, size_t size)
{
    size_t buddy = number ^ size;

    if (buddy >= zone->page_count || zone->start[buddy].free_block != size)
        return NULL;
    return &zone->start[buddy];
}

static void free_block(struct zone *zone, size_t number, unsigned order)
{
    for (; order < ORDERS - 1; order++) {
        struct page *buddy = free_buddy(zone, number, block_size(order));

        if (!buddy)
            break;
        remove_block(buddy);
        number &= ~block_size(order);
    }
    add_block(zone, &zone->start[number], order);
}

// Cuts the run into the largest aligned blocks, so it need not be one that was allocated.
static void buddy_free_pages(struct page *base, size_t n)
{
    if (n == 0)
        return;

    struct zone *zone = zone_of(base);
    size_t number = (size_t)(base - zone->start);

    zone->free_count += n;
    while (n > 0) {
        unsigned order = 0;

        while (order < ORDERS - 1 && block_size(order + 1) <= n && !(number & block_size(order)))
            order++;
        free_block(zone, number, order);
        number += block_size(order);
        n -= block_size(order);
    }
}

static void buddy_init_memmap(struct page *base, size_t n)
{
    zone_extend(base, n);
    buddy_free_pages(base, n);
}

static inline struct page_run buddy_take_pages(struct zone *zone, size_t least, size_t most)
{
    unsigned order = 0;

    while (order < ORDERS && (block_size(order) < least || list_empty(&zone->lists[order])))
        order++;
    if (order == ORDERS)
        return (struct page_run){NULL, 0};

    struct page *block = list_first_entry(&zone->lists[order], struct page, link);
    struct page *rest = block;
    size_t count = most == least || most < block_size(order) ? most : block_size(order);

    remove_block(block);
    zone->free_count -= count;

    // Halve what is left until n pages fill it exactly, so that no page is lost to rounding.
    for (size_t n = count; n < block_size(order);) {
        size_t half = block_size(--order);

        if (n <= half) {
            add_block(zone, rest + half, order);
        } else {
            rest += half;
            n -= half;
        }
    }
    return (struct page_run){block, count};
}

static struct page *buddy_alloc_pages(size_t n)
{
    return zones_alloc(buddy_take_pages, n);
}

static const char *check_block(const struct zone *zone, struct page *block, unsigned order)
{
    size_t number = (size_t)(block - zone->start);
    size_t size = block_size(order);

    if (block->free_block != size)
        return "a free block is on the list of another size";
    if (number % size != 0)
        return "a free block is not aligned to its size";
    if (order < ORDERS - 1 && free_buddy(zone, number, size))
        return "two free buddies were not merged";
    return NULL;
}

static const char *check_zone(struct zone *zone)
{
    const char *problem = zone_check_lists(zone);
    struct page *block;

    for (unsigned order = 0; order < ORDERS && !problem; order++) {
        list_for_each_entry (block, &zone->lists[order], link) {
            if (!problem)
                problem = check_block(zone, block, order);
        }
    }
    return problem;
}

static const char *buddy_check(void)
{
    return zones_check(check_zone);
}

const struct pmm_manager buddy_manager = {
    .name = "buddy",
    .init = zones_init,
    .init_memmap = buddy_init_memmap,
    .alloc_pages = buddy_alloc_pages,
    .free_pages = buddy_free_pages,
    .nr_free_pages = zones_free_count,
    .check = buddy_check,
    .for_each_free_block = zones_for_each_free_block,
    .take_pages = buddy_take_pages,
};
