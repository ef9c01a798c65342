// Adds up a cache's counts, for slabinfo and the benchmarks. No list is walked, so a cache of any
// size takes the same time.
//
// In a pause the figures are exact. Without one, the other harts' shares change while they are
// read: then no pointer of theirs may be followed twice, and a count may be out of its range.

#include "kernel/slab/watch/stats.h"

#include "kernel/slab.h"
#include "kernel/slab/state.h"

void counters_add(struct kmem_counters *total, const struct hart_cache *local)
{
    const struct kmem_counters *hart = &local->counters;

    total->hits += hart->hits - (unsigned long)local->countdown;
    total->misses += hart->misses;
    total->refills += hart->refills;
    total->drains += hart->drains;
    total->remote_frees += hart->remote_frees;
    total->slabs_made += hart->slabs_made;
    total->slabs_released += hart->slabs_released;
    total->locks += hart->locks;
    total->contended += hart->contended;
    total->spins += hart->spins;
}

static size_t in_range(size_t count, size_t most, bool exact)
{
    return exact ? count : slab_min(count, most);
}

static size_t own_pages(const struct kmem_cache *cache)
{
    size_t pages = TABLE_PAGES + 1 + (cache->other_nodes != NULL);
    struct hart_cache *local;

    for_each_share (local, cache)
        pages += local->hart % SHARES_PER_RUN == 0 ? SHARE_PAGES : 0;
    return pages;
}

static void collect_settings(const struct kmem_cache *cache, struct kmem_cache_stats *stats)
{
    __builtin_memset(stats, 0, sizeof(*stats));
    __builtin_memcpy(stats->name, cache->name, sizeof(stats->name));
    stats->object_size = cache->object_size;
    stats->stride = cache->stride;
    stats->objects_per_slab = cache->objects_per_slab;
    stats->pages_per_slab = cache->pages_per_slab;
    stats->in_cache_objects = cache->in_cache_objects;
    stats->own_pages = (unsigned)own_pages(cache);
    stats->policy = cache->policy;
    stats->magazine_size = cache->magazine_size;
    stats->traced = cache->traced;
    stats->debug = (cache->flags & KMEM_DEBUG) != 0;
    stats->hart_count = (unsigned)slab_min(slab_port_hart_count(), KMEM_STATS_ROWS);
}

// Returns the free objects of its slabs.
static size_t collect_node(struct slab_node *node, struct kmem_cache_stats *stats)
{
    (void)slab_port_lock(&node->lock);

    size_t free_objects = node->free_count;

    // The empty slabs are last, and few.
    for (struct list_head *link = node->partial.prev;
         link != &node->partial && list_entry(link, struct slab, link)->taken == 0;
         link = link->prev)
        stats->empty_slabs++;
    stats->partial_slabs += node->partial_count;
    stats->slabs += node->slab_count;
    stats->peak_slabs += node->peak_slab_count;
    slab_port_unlock(&node->lock);
    return free_objects;
}

static struct kmem_hart_stats hart_row(const struct kmem_cache *cache, struct hart_cache *local,
                                       bool exact)
{
    struct kmem_hart_stats row = {.magazine_size = cache->magazine_size};
    struct slab *active = *(struct slab *volatile *)&local->active;

    counters_add(&row.counters, local);
    row.magazine_count = (unsigned)in_range(magazine_count(local), row.magazine_size, exact);
    row.outbox_count = (unsigned)in_range(outbox_count(cache, local), cache->outbox_size, exact);
    row.active_free = (unsigned)slab_min(local->free_count, cache->objects_per_slab);
    row.active = active ? (uintptr_t)slab_address(active) : 0;
    return row;
}

static void collect(struct kmem_cache *cache, struct kmem_cache_stats *stats, bool exact)
{
    struct hart_cache *local;
    struct slab_node *node;
    size_t free_objects = 0;
    unsigned posted = 0;

    collect_settings(cache, stats);
    for_each_node (node, cache)
        free_objects += collect_node(node, stats);
    for_each_share (local, cache) {
        struct kmem_hart_stats row = hart_row(cache, local, exact);

        if (local->hart < KMEM_STATS_ROWS)
            stats->harts[local->hart] = row;
        counters_add(&stats->total, local);
        free_objects += row.magazine_count + row.outbox_count + local->free_count;
        posted += local->posted;
    }
    stats->inbox_objects = (int)posted > 0 ? posted : 0;
    free_objects += stats->inbox_objects;
    stats->objects = cache->in_cache_objects + stats->slabs * cache->objects_per_slab;
    stats->live_objects = stats->objects - in_range(free_objects, stats->objects, exact);
}

static unsigned in_depot_units(const struct kmem_cache *cache, unsigned objects)
{
    return (objects + cache_depot_unit(cache) - 1) / cache_depot_unit(cache);
}

static void collect_report(struct kmem_cache *cache, struct kmem_report *report, bool exact)
{
    struct hart_cache *local;

    __builtin_memset(report, 0, offsetof(struct kmem_report, stats));
    collect(cache, &report->stats, exact);
    report->serial = cache->serial;
    report->depot_size = cache->depot_size;
    report->spare_size = cache_depot_unit(cache);
    report->node_count = slab_port_node_count();
    for (unsigned number = 0; number < report->node_count; number++)
        report->nodes[number].partial_slabs = cache_node(cache, number)->partial_count;
    if (cache->most_kept)
        report->nodes[0].depot_magazines = in_depot_units(cache, report->stats.inbox_objects);
    report->hart_count = (unsigned)slab_min(slab_port_hart_count(), KMEM_REPORT_ROWS);
    for_each_share (local, cache) {
        if (local->hart >= KMEM_REPORT_ROWS)
            break;

        unsigned kept = *(volatile unsigned *)&local->free_count;
        unsigned beyond = kept - (unsigned)slab_min(kept, cache->objects_per_slab);

        report->harts[local->hart] = hart_row(cache, local, exact);
        report->shelves[local->hart] = (struct kmem_shelf_stats){
            in_depot_units(cache, beyond), beyond, local->batches_sent, local->slabs_taken};
    }
}

void kmem_cache_get_stats(struct kmem_cache *cache, struct kmem_cache_stats *stats)
{
    slab_port_pause_harts();
    collect(cache, stats, true);
    slab_port_resume_harts();
}

bool kmem_report_next(struct kmem_report *report, bool exact)
{
    if (exact)
        slab_port_pause_harts();
    else
        slab_port_enter();

    struct kmem_cache *cache = cache_after(report->serial);

    if (cache)
        collect_report(cache, report, exact);
    if (exact)
        slab_port_resume_harts();
    else
        slab_port_leave();
    return cache != NULL;
}

void kmem_for_each_cache(void (*visit)(const struct kmem_cache_stats *, void *), void *arg)
{
    struct kmem_cache_stats stats;
    struct kmem_cache *cache;
    unsigned long serial = 0;

    for (slab_port_pause_harts(); (cache = cache_after(serial)); slab_port_pause_harts()) {
        collect(cache, &stats, true);
        serial = cache->serial;
        slab_port_resume_harts();
        visit(&stats, arg);
    }
    slab_port_resume_harts();
}

size_t kmem_cache_pages(const struct kmem_cache *cache)
{
    return cache_slab_count(cache) * cache->pages_per_slab;
}
