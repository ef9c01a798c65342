#include "kernel/page/zone.h"

struct zone zones[MAX_ZONES];
struct zone *last_zone = zones;

static struct zone *begin_at(struct zone *zone)
{
    zone->start = NULL;
    zone->page_count = zone->free_count = 0;
    zone->last_freed = &zone->lists[0];
    for (unsigned i = 0; i < ZONE_LISTS; i++)
        list_init(&zone->lists[i]);
    return last_zone = zone;
}

void zones_init(void)
{
    begin_at(zones);
}

struct zone *zone_begin(void)
{
    return last_zone < &zones[MAX_ZONES - 1] ? begin_at(last_zone + 1) : NULL;
}

void zone_extend(struct page *base, size_t n)
{
    if (!last_zone->start)
        last_zone->start = base;
    last_zone->page_count = (size_t)(base - last_zone->start) + n;
}

size_t zones_free_count(void)
{
    size_t count = 0;

    for_each_zone (zone)
        count += zone->free_count;
    return count;
}

void zones_for_each_free_block(void (*visit)(struct page *base, size_t n, void *arg), void *arg)
{
    struct page *block;

    for_each_zone (zone) {
        for (unsigned i = 0; i < ZONE_LISTS; i++)
            list_for_each_entry (block, &zone->lists[i], link)
                visit(block, block->free_block, arg);
    }
}

static const char *check_block(const struct zone *zone, const struct page *block)
{
    uintptr_t offset = (uintptr_t)block - (uintptr_t)zone->start;

    if (offset >= zone->page_count * sizeof(*block) || offset % sizeof(*block) != 0)
        return "a free list leads outside memory";
    if (block->free_block == 0)
        return "a free block has no pages";
    if (block->free_block > zone->page_count - offset / sizeof(*block))
        return "a free block runs past the end of memory";
    for (size_t i = 1; i < block->free_block; i++) {
        if (block[i].free_block)
            return "two free blocks overlap";
    }
    return NULL;
}

// Follows no link before it is known to be good. A cycle ends the walk too, at a wrong back link.
const char *zone_check_lists(struct zone *zone)
{
    size_t listed = 0;

    for (struct list_head *list = zone->lists; list < zone->lists + ZONE_LISTS; list++) {
        struct list_head *link = list;

        for (; link->next != list; link = link->next) {
            const struct page *block = list_entry(link->next, struct page, link);
            const char *problem = check_block(zone, block);

            if (problem)
                return problem;
            if (block->link.prev != link)
                return "a free block's back link is wrong";
            listed += block->free_block;
        }
        if (list->prev != link)
            return "a free list's back link is wrong";
    }
    return listed == zone->free_count ? NULL : "the free blocks do not add up to the free count";
}

const char *zones_check(const char *(*check)(struct zone *))
{
    for_each_zone (zone) {
        const char *problem = check(zone);

        if (problem)
            return problem;
    }
    return NULL;
}
