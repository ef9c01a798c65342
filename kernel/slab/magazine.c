// The magazine: a short stack of free objects, which is all that the fast path sees. An empty one
// is refilled from the active slab, and a full one is drained to the nodes.
//
// A magazine gives out what it was given last. That is quick, but a program that frees and
// allocates by turns would then refill the same places for ever, however thinly they are spread.
// Two rules draw objects together:
//
// - If allocations leave a hart's node crowded, each freed object is tested (slab_passes_test). One
//   that fails waits in the outbox for a drain. So new objects come from few slabs, and the thin
//   ones empty.
// - In a burst of frees the magazine takes anything, but the next allocation empties it first.

#include "kernel/slab.h"
#include "kernel/slab/node.h"
#include "kernel/slab/watch/debug.h"

// Even hits come to the slow path this often, to see whether the node has become crowded, and to
// give the port time for work of its own.
#define FAST_ALLOCATIONS 1024

// A trip moves half a magazine, which leaves it as far from a refill as from a drain. So many trips
// in a row the same way are a burst, and then each moves a whole one.
#define BURST_TRIPS 4

// Once a burst has filled the spare slabs, each object that is drained may free a page. The
// magazine then holds only this many, which keeps each call short.
#define ROOM_WHILE_RELEASING 48

static inline void allow(struct hart_cache *local, long allocations)
{
    COUNT(local, hits, (unsigned long)(allocations - local->allowed));
    local->allowed = allocations;
}

static inline bool is_in_burst(const struct hart_cache *local)
{
    return local->drains_in_a_row == BURST_TRIPS;
}

static inline bool must_test(const struct kmem_cache *cache, const struct hart_cache *local)
{
    return cache->always_tests || !local->is_lenient;
}

static inline bool belongs_in_magazine(const struct kmem_cache *cache,
                                       const struct hart_cache *local, const void *object)
{
    return !must_test(cache, local) || (slab_memory_contains(object) &&
                                        slab_passes_test(local, &slab_descriptor(object)->slab));
}

static slab_never_inline void open_magazine(const struct kmem_cache *cache,
                                            struct hart_cache *local)
{
    share_open(local);
    if (!cache_is_watched(cache)) {
        local->magazine.limit = magazine_bottom(local) + cache->magazine_size;
        local->outbox.limit = outbox_bottom(cache, local) + cache->outbox_size;
    }
}

// Lets frees take the fast path, if the cache allows.
static inline void admit_frees(const struct kmem_cache *cache, struct hart_cache *local)
{
    if (slab_unlikely(!local->magazine.limit))
        open_magazine(cache, local);
    local->open_limit = must_test(cache, local) ? NULL : local->magazine.limit;
}

void magazine_bar(struct hart_cache *local)
{
    local->magazine.limit = local->outbox.limit = local->open_limit = NULL;
    allow(local, 0);
}

// Drains a magazine or an outbox, from its top down to `kept`.
static inline void drain_down_to(struct kmem_cache *cache, struct hart_cache *local,
                                 struct slab_stack *stack, void **kept)
{
    void **top = stack->top;

    if (top == kept)
        return;
    stack->top = kept;
    COUNT(local, drains, 1);
    drain_objects(cache, local, kept, top);
}

// Allocation.

// What a burst has left in the magazine keeps many slabs from being empty. But the course's caches
// give no object back in an allocation, since their log has no line for that.
static inline bool is_scattered(const struct kmem_cache *cache, const struct hart_cache *local)
{
    return is_in_burst(local) && cache->has_hart_nodes && node_is_crowded(local->node);
}

// Returns false if it has found no object.
static inline bool refill(struct kmem_cache *cache, struct hart_cache *local, enum slab_reach reach)
{
    void **bottom = magazine_bottom(local);
    size_t size = cache->magazine_size;
    size_t wanted = local->refills_in_a_row == BURST_TRIPS ? size : (size + 1) / 2;

    drain_down_to(cache, local, &local->magazine, bottom);
    drain_down_to(cache, local, &local->outbox, outbox_bottom(cache, local));
    local->magazine.top = active_refill(cache, local, bottom, bottom + wanted, reach);
    if (slab_unlikely(local->magazine.top == bottom))
        return false;
    if (slab_unlikely(cache->flags & KMEM_RANDOM_ORDER))
        freeset_shuffle(local, bottom, magazine_count(local));
    if (local->refills_in_a_row < BURST_TRIPS)
        local->refills_in_a_row++;
    COUNT(local, refills, 1);
    COUNT(local, misses, 1);
    return true;
}

void *magazine_alloc(struct kmem_cache *cache, struct hart_cache *local, enum slab_reach reach)
{
    if (is_in_burst(local))
        magazine_bar(local); // so that it opens at its full size
    if (magazine_count(local) > 0 && !is_scattered(cache, local))
        COUNT(local, hits, 1);
    else if (!refill(cache, local, reach))
        return NULL;
    local->drains_in_a_row = 0;
    local->is_lenient = !cache->has_hart_nodes || !node_is_crowded(local->node);
    admit_frees(cache, local);
    if (local->allowed <= 0 && !cache_is_watched(cache))
        allow(local, FAST_ALLOCATIONS);
    return *--local->magazine.top;
}

// Freeing.

static inline void count_drain(struct hart_cache *local)
{
    local->refills_in_a_row = 0;
    if (!is_in_burst(local) && ++local->drains_in_a_row == BURST_TRIPS) {
        local->is_lenient = true;
        allow(local, 0);
    }
}

// The newest objects go, since keeping those would mean copying them down.
static inline void make_room(struct kmem_cache *cache, struct hart_cache *local)
{
    count_drain(local);

    size_t kept = is_in_burst(local) ? 0 : (cache->magazine_size - 1) / 2;

    drain_down_to(cache, local, &local->magazine, magazine_bottom(local) + kept);
    if (is_in_burst(local) && local->has_released && local->magazine.limit)
        local->magazine.limit =
            magazine_bottom(local) + slab_min(cache->magazine_size, kept + ROOM_WHILE_RELEASING);
}

static inline void set_aside(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    if (outbox_count(cache, local) == cache->outbox_size) {
        count_drain(local);
        drain_down_to(cache, local, &local->outbox, outbox_bottom(cache, local));
        admit_frees(cache, local);
    }
    *local->outbox.top++ = object;
    EVENT(log_set_aside, cache, local, object);
}

void magazine_free(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    if (slab_unlikely(object == local->magazine.top[-1] || object == local->outbox.top[-1])) {
        report_bad_free(cache, object, NULL);
        return;
    }
    if (magazine_count(local) == cache->magazine_size ||
        local->magazine.top == local->magazine.limit)
        make_room(cache, local);
    admit_frees(cache, local);
    if (belongs_in_magazine(cache, local, object))
        *local->magazine.top++ = object;
    else if (cache->outbox_size > 0)
        set_aside(cache, local, object);
    else
        return_to_node(cache, local, object);
}

void magazine_flush(struct kmem_cache *cache, struct hart_cache *local)
{
    if (!local->is_open)
        return;
    EVENT(log_flush_begin, cache);
    drain_down_to(cache, local, &local->magazine, magazine_bottom(local));
    drain_down_to(cache, local, &local->outbox, outbox_bottom(cache, local));
    active_flush(cache, local);
    EVENT(log_flush_end, cache);
    magazine_bar(local);
    local->refills_in_a_row = local->drains_in_a_row = 0;
    local->is_lenient = true;
    slab_poke(local->is_open, false);
}

void magazines_flush_all(struct kmem_cache *cache)
{
    struct hart_cache *local;

    for_each_share (local, cache)
        magazine_flush(cache, local);
}
