// Takes back all free memory at once: for a shrink of one cache, a reap of all, or a shortage. The
// harts are paused, and all that they hold is pulled back.
//
// Destructors cannot run in a pause. Their slabs stay on the node as surplus, and leave it one at a
// time, so another hart that is short of memory meanwhile can release the rest itself.

#include "kernel/slab.h"
#include "kernel/slab/layers.h"
#include "kernel/slab/watch/debug.h"
#include "kernel/slab/watch/quarantine.h"

// A destructor that allocates in a shortage runs more destructors. This bounds how deeply.
#define MOST_NESTED_DESTRUCTORS 4

void cache_end_quarantine(struct kmem_cache *cache, unsigned pauser)
{
    for (void *object; cache_is_debugged(cache) && (object = quarantine_take(cache));)
        drain_one(cache, share_or_first(cache, pauser), object);
}

size_t cache_shrink(struct kmem_cache *cache, unsigned pauser)
{
    size_t held = kmem_cache_pages(cache);
    struct slab_node *node;
    struct slab *slabs;

    cache_end_quarantine(cache, pauser);
    magazines_flush_all(cache);
    EVENT(log_flush_begin, cache);
    for_each_node (node, cache) {
        if (!cache->has_hart_nodes)
            node_shrink(cache, share_or_first(cache, pauser), node);
        spares_give_up(node);
    }
    EVENT(log_flush_end, cache);
    if (cache_is_debugged(cache))
        debug_check_slab(cache, cache->in_cache); // no release ever checks this one
    while (!cache->destruct && (slabs = spares_take_surplus(cache, pauser, (size_t)-1)))
        slabs_release(cache, pauser, slabs);
    return held - kmem_cache_pages(cache) + shares_shrink(cache, pauser);
}

// Returns how many calls were running destructors before this `change`.
static unsigned count_destructing(unsigned hart, int change)
{
    (void)slab_port_lock(&slab_harts[hart].lock);

    unsigned before = slab_harts[hart].destructing;

    slab_harts[hart].destructing += (unsigned)change;
    slab_port_unlock(&slab_harts[hart].lock);
    return before;
}

size_t cache_destruct_and_leave(struct kmem_cache *cache, unsigned hart, bool is_optional)
{
    bool is_too_deep = count_destructing(hart, 1) >= MOST_NESTED_DESTRUCTORS && is_optional;
    struct slab *slab = is_too_deep ? NULL : spares_take_surplus(cache, hart, 1);
    size_t pages = 0;

    if (slab) {
        cache_add_user(cache); // another task may destroy the cache meanwhile
        slab_port_leave();
        slab_destruct(cache, slab);

        unsigned hart_now = slab_port_enter();

        pages = slabs_release(cache, hart_now, slab);
        cache_drop_user(cache, hart_now);
    }
    count_destructing(hart, -1);
    slab_port_leave();
    return pages;
}

// The same for all of the cache's surplus. The caller has made itself a user, and ceases to be one.
static size_t destruct_surplus(struct kmem_cache *cache, bool is_optional)
{
    size_t total = 0, pages;

    while ((pages = cache_destruct_and_leave(cache, slab_port_enter(), is_optional)))
        total += pages;
    cache_drop_user(cache, slab_port_enter());
    slab_port_leave();
    return total;
}

size_t cache_resume_and_destruct(struct kmem_cache *cache)
{
    bool has_work = cache->destruct && cache_has_spares(cache);

    if (has_work)
        cache_add_user(cache);
    slab_resume();
    return has_work ? destruct_surplus(cache, false) : 0;
}

// What a reclaim is after: the pages of one source, the port's if that is NULL, or all.
struct quarry {
    bool is_all;
    const struct kmem_page_source *source;
    size_t pages; // given back so far
};

static bool draws_on(const struct kmem_cache *cache, const struct kmem_page_source *source)
{
    if (!cache->source || !source)
        return cache->source == source;
    return cache->source->free == source->free && cache->source->arg == source->arg;
}

static bool is_wanted(const struct quarry *quarry, const struct kmem_cache *cache)
{
    return quarry->is_all || draws_on(cache, quarry->source);
}

// Outside the guard.
static void destruct_wanted(struct quarry *quarry)
{
    struct kmem_cache *cache;

    slab_port_enter();
    for (unsigned long serial = 0; (cache = cache_after(serial));) {
        serial = cache->serial;
        if (cache->destruct && is_wanted(quarry, cache)) {
            cache_add_user(cache);
            slab_port_leave();
            quarry->pages += destruct_surplus(cache, true);
            slab_port_enter();
        }
    }
    slab_port_leave();
}

// Shrinks the caches, and returns with the harts paused. A destructor may free objects of other
// caches, so this goes round again, but only while that leaves fewer slabs: busy harts make more.
static unsigned reap_and_pause(struct quarry *quarry)
{
    bool may_destruct = !slab_port_holds_lock();

    for (size_t left_before = (size_t)-1;;) {
        unsigned pauser = slab_pause();
        struct kmem_cache *cache;
        bool has_surplus = false;
        size_t left = 0;

        for_each_cache (cache) {
            if (is_wanted(quarry, cache)) {
                quarry->pages += cache_shrink(cache, pauser);
                has_surplus |= cache_has_spares(cache);
                left += kmem_cache_pages(cache);
            }
        }
        if (!has_surplus || !may_destruct || left >= left_before) {
            if (!quarry->source)
                slab_port_flush_pages();
            return pauser;
        }
        left_before = left;
        slab_resume();
        destruct_wanted(quarry);
    }
}

size_t kmem_cache_reap(void)
{
    struct quarry quarry = {.is_all = true};

    reap_and_pause(&quarry);
    slab_resume();
    return quarry.pages;
}

unsigned slab_reclaim_and_pause(const struct kmem_page_source *source)
{
    if (!source)
        slab_port_reclaim();
    return reap_and_pause(&(struct quarry){.source = source});
}

bool source_is_held(const struct kmem_cache *cache, unsigned hart)
{
    struct kmem_cache *other;
    struct hart_cache *local;

    if (cache_is_debugged(cache) && slab_peek(quarantine_of(cache)->count) > 0)
        return true;
    for_each_cache (other) {
        if (!draws_on(other, cache->source))
            continue;
        if (slab_peek(other->tally.users) > 1 || (other != cache && kmem_cache_pages(other) > 0))
            return true;
        for_each_share (local, other)
            if (local->hart != hart && slab_peek(local->is_open))
                return true;
    }
    return false;
}

void *slab_alloc_pages(size_t count, bool may_wait)
{
    unsigned hart = slab_port_enter();
    bool injected = slab_fault_injected();
    void *pages = injected ? NULL : slab_port_alloc_pages(hart, count);

    if (!may_wait)
        return slab_port_leave_fast(pages);
    slab_port_leave();
    if (!pages && !injected) {
        hart = slab_reclaim_and_pause(NULL);
        pages = slab_port_alloc_pages(hart, count);
        slab_resume();
    }
    return pages;
}

void slab_free_pages(void *pages, size_t count)
{
    slab_port_free_pages(slab_port_enter(), pages, count);
    slab_port_leave();
}

void slab_refuse_block(void *block, void *caller)
{
    slab_port_enter();
    report_bad_free(NULL, block, caller);
    slab_port_leave();
}
