// Adds up a cache's counts, for slabinfo and the benchmarks. No list is walked, so a cache of any
// size takes the same time.
//
// In a pause the figures are exact. Without one, the other harts' shares change while they are
// read: then no pointer of theirs may be followed twice, and a count may be out of its range.

#include "kernel/slab/watch/survey.h"
#include "kernel/slab.h"
#include "kernel/slab/freeset.h"
#include "kernel/slab/watch/quarantine.h"

void counters_add(struct kmem_counters *total, const struct hart_cache *local)
{
    const struct kmem_counters *hart = &local->counters;

    total->hits += hart->hits - (unsigned long)local->allowed;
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
    stats->depot_size = cache->depot_size;
    stats->node_count = cache_node_count(cache);
    stats->traced = cache->traced;
    stats->debug = (cache->flags & KMEM_DEBUG) != 0;
    stats->hart_count = (unsigned)slab_min(slab_port_hart_count(), KMEM_STATS_HARTS);
}

static void collect_tally(struct kmem_cache *cache, struct kmem_cache_stats *stats)
{
    (void)slab_port_lock(&cache->tally.lock);
    stats->slabs = cache->tally.slabs;
    stats->pages = cache->tally.pages;
    stats->peak_slabs = cache->tally.peak_slabs;
    stats->objects = cache->in_cache_objects + cache->tally.objects;
    slab_port_unlock(&cache->tally.lock);
}

static void collect_node(struct slab_node *node, struct kmem_cache_stats *stats)
{
    (void)slab_port_lock(&node->lock);

    // The empty slabs are last, and few.
    for (struct list_head *link = node->partial.prev;
         link != &node->partial && slab_is_empty(list_entry(link, struct slab, link));
         link = link->prev)
        stats->empty_slabs++;
    stats->partial_slabs += node->partial_count;
    slab_port_unlock(&node->lock);
    stats->spare_slabs += slab_peek(node->spare_count);
}

static struct kmem_hart_stats hart_row(const struct kmem_cache *cache, struct hart_cache *local)
{
    struct kmem_hart_stats row = {.magazine_size = cache->magazine_size};
    struct slab *active = *(struct slab *volatile *)&local->active.slab;

    counters_add(&row.counters, local);
    row.magazine_count = (unsigned)slab_min(magazine_count(local), row.magazine_size);
    row.outbox_count = (unsigned)slab_min(outbox_count(cache, local), cache->outbox_size);
    row.active_free = count_bits(local->active.free);
    row.active = active ? (uintptr_t)slab_address(active) : 0;
    row.partial_slabs = slab_peek(local->node->partial_count);
    row.spare_slabs = slab_peek(local->node->spare_count);
    return row;
}

static void collect(struct kmem_cache *cache, struct kmem_cache_stats *stats)
{
    struct hart_cache *local;
    struct slab_node *node;
    long live = cache_is_debugged(cache) ? -(long)slab_peek(quarantine_of(cache)->count) : 0;

    collect_settings(cache, stats);
    collect_tally(cache, stats);
    for_each_node (node, cache)
        collect_node(node, stats);
    for_each_share (local, cache) {
        struct kmem_hart_stats row = hart_row(cache, local);

        if (local->hart < stats->hart_count)
            stats->harts[local->hart] = row;
        counters_add(&stats->total, local);
        live += local->taken - (long)row.magazine_count - (long)row.outbox_count;
    }
    stats->live_objects = live > 0 ? slab_min((size_t)live, stats->objects) : 0;
}

void kmem_cache_get_stats(struct kmem_cache *cache, struct kmem_cache_stats *stats)
{
    slab_port_pause_harts();
    collect(cache, stats);
    slab_port_resume_harts();
}

bool kmem_report_next(struct kmem_report *report, bool exact)
{
    if (exact)
        slab_port_pause_harts();
    else
        slab_port_enter();

    struct kmem_cache *cache = cache_after(report->serial);

    if (cache) {
        report->serial = cache->serial;
        collect(cache, &report->stats);
    }
    if (exact)
        slab_port_resume_harts();
    else
        slab_port_leave();
    return cache != NULL;
}

void kmem_for_each_cache(void (*visit)(const struct kmem_cache_stats *, void *), void *arg)
{
    struct kmem_report report;

    for (report.serial = 0; kmem_report_next(&report, true);)
        visit(&report.stats, arg);
}
