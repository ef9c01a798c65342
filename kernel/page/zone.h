// A zone is a stretch of one node's memory, holes included. A manager keeps each zone's free pages
// apart, so that harts can work on two zones at once. Most machines have one.
#pragma once

#include "kernel/page/pmm.h"

#define MAX_ZONES  8
#define ZONE_LISTS 32

struct zone {
    _Alignas(64) struct page *start;
    size_t page_count; // from the start to the last page
    size_t free_count;

    // The manager's. Buddy has a list for each order; first fit and best fit use one. A list links
    // the first pages of free blocks, whose `free_block` is their length. Other pages have 0 there.
    struct list_head *last_freed;
    struct list_head lists[ZONE_LISTS];
};

extern struct zone zones[MAX_ZONES]; // by rising address
extern struct zone *last_zone;

#define for_each_zone(each) for (struct zone * (each) = zones; (each) <= last_zone; (each)++)

// Leaves one zone, with no memory.
void zones_init(void);

// Memory added from now on makes a new zone. Returns it, or NULL if there are MAX_ZONES.
struct zone *zone_begin(void);

// Stretches the last zone over these pages, which are not yet free.
void zone_extend(struct page *base, size_t n);

static inline struct zone *zone_of(const struct page *page)
{
    struct zone *zone = last_zone;

    while (page < zone->start)
        zone--;
    return zone;
}

// What holds for the lists of any manager. If this finds no problem, they are safe to walk.
const char *zone_check_lists(struct zone *zone);

// For struct pmm_manager. The last two do over all zones what their argument does in one.
size_t zones_free_count(void);
void zones_for_each_free_block(void (*visit)(struct page *base, size_t n, void *arg), void *arg);
const char *zones_check(const char *(*check)(struct zone *));

static inline struct page *zones_alloc(struct page_run (*take)(struct zone *, size_t, size_t),
                                       size_t n)
{
    struct zone *zone = zones;
    struct page *base;

    if (n == 0)
        return NULL;
    while (!(base = take(zone, n, n).base) && zone < last_zone)
        zone++;
    return base;
}
