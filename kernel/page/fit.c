// The address-ordered free list under first fit and best fit.
#include "kernel/page/fit.h"

static struct page *block_of(struct list_head *link)
{
    return list_entry(link, struct page, link);
}

void fit_init_memmap(struct page *base, size_t n)
{
    zone_extend(base, n);
    fit_free_pages(base, n);
}

static void remove_block(struct zone *zone, struct page *block)
{
    if (zone->last_freed == &block->link)
        zone->last_freed = block->link.prev;
    list_del(&block->link);
    block->free_block = 0;
}

struct page_run fit_take(struct zone *zone, struct page *block, size_t most)
{
    size_t n = block->free_block;

    if (n > most) {
        struct page *rest = block + most;

        rest->free_block = (uint32_t)(n - most);
        list_add(&rest->link, &block->link);
        n = most;
    }
    remove_block(zone, block);
    zone->free_count -= n;
    return (struct page_run){block, n};
}

// The last free block below `page`, or the list's head if there is none. The search starts at the
// block that was freed last: a process that exits frees pages that lie close together, and would
// walk the whole list for each.
static struct list_head *link_below(struct zone *zone, const struct page *page)
{
    struct list_head *link = zone->last_freed;

    while (link != fit_blocks(zone) && block_of(link) > page)
        link = link->prev;
    while (link->next != fit_blocks(zone) && block_of(link->next) < page)
        link = link->next;
    return link;
}

static void merge_with_next(struct zone *zone, struct list_head *link)
{
    if (link == fit_blocks(zone) || link->next == fit_blocks(zone))
        return;

    struct page *block = block_of(link);
    struct page *next = block_of(link->next);

    if (block + block->free_block == next) {
        block->free_block += next->free_block;
        remove_block(zone, next);
    }
}

void fit_free_pages(struct page *base, size_t n)
{
    if (n == 0)
        return;

    struct zone *zone = zone_of(base);
    struct list_head *below = link_below(zone, base);

    base->free_block = (uint32_t)n;
    list_add(&base->link, below);
    zone->last_freed = &base->link;
    zone->free_count += n;
    merge_with_next(zone, &base->link);
    merge_with_next(zone, below);
}

static const char *check_zone(struct zone *zone)
{
    const char *problem = zone_check_lists(zone);
    const struct page *previous_end = NULL;
    bool saw_last_freed = zone->last_freed == fit_blocks(zone);
    struct page *block;

    if (problem)
        return problem;
    list_for_each_entry (block, fit_blocks(zone), link) {
        if (previous_end && block < previous_end)
            return "free blocks are out of address order";
        if (block == previous_end)
            return "neighbouring free blocks were not merged";
        saw_last_freed |= zone->last_freed == &block->link;
        previous_end = block + block->free_block;
    }
    return saw_last_freed ? NULL : "the block that was freed last is not on the free list";
}

const char *fit_check(void)
{
    return zones_check(check_zone);
}
