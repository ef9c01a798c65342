// The magazine: a short stack of free objects, which is all that the fast path sees. An empty one
// is refilled from slabs, and a full one is drained into them.
//
// A magazine gives out what it was given last. That is quick, but a program that frees and
// allocates by turns then refills the same places for ever, however thinly they are spread. So now
// and then an allocation is *reviewed*. If its object lies in a sparse slab, the magazine turns
// *choosy*: objects of slabs that the hart does not own go to the *outbox*, and from there home.
// New objects then come from slabs that are being filled, and the sparse ones empty.

#include "kernel/slab.h"
#include "kernel/slab/layers.h"

// A prime, so that no loop can keep the same object under review.
#define REVIEW_PERIOD 509

// The magazine's room during a burst of frees. What is left there at the end may lie in as many
// pages, and is given out first.
#define BURST_ROOM 56

// A hart's slabs are sparse when more than one part in this many of them is free.
#define SPARSE_FRACTION 4

static inline void set_room(const struct kmem_cache *cache, struct hart_cache *local, size_t room)
{
    local->full = magazine_bottom(local) + room;
    local->own_limit = cache->mode >= SLAB_WATCHED ? NULL : local->full;
    local->limit = local->is_choosy ? NULL : local->own_limit;
}

static void set_countdown(struct hart_cache *local, long countdown)
{
    local->counters.hits += countdown - local->countdown;
    local->countdown = countdown;
}

static bool is_always_choosy(const struct kmem_cache *cache)
{
    return cache->other_nodes || (cache->most_kept && (cache->flags & KMEM_SEND_HOME));
}

void magazine_configure(const struct kmem_cache *cache, struct hart_cache *local)
{
    local->is_choosy = is_always_choosy(cache);
    local->is_draining = false;
    if (!local->link.next) // otherwise the outbox may be in use, and its place has not changed
        local->outbox_top = outbox_bottom(cache, local);
    local->outbox_limit = local->is_choosy && cache->most_kept
                              ? outbox_bottom(cache, local) + cache->outbox_size
                              : NULL;
    local->allowance = cache->most_kept ? cache->most_kept : cache->objects_per_slab;
    set_room(cache, local, magazine_count(local) ? cache->magazine_size : 0);
    set_countdown(local, 0);
}

// A flushed magazine has no room, so that its next use comes here, and the trims learn of it.
static inline void reopen(const struct kmem_cache *cache, struct hart_cache *local)
{
    local->is_draining = false;
    set_room(cache, local, cache_has_magazines(cache) ? cache->magazine_size : 0);
    hart_note_keeping(local);
}

// Whether the hart keeps no more than a refill or two would take.
static inline bool keeps_little(const struct kmem_cache *cache, const struct hart_cache *local)
{
    return local->free_count <= cache->magazine_size + cache->objects_per_slab;
}

// A hart that has been refilled lately is using its free objects, however many they are.
static bool is_sparse(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab)
{
    return !local->has_refilled && slab->own.free_list && slab != local->active &&
           !keeps_little(cache, local) &&
           local->free_count / cache->objects_per_slab > local->owned / SPARSE_FRACTION;
}

// `object` is about to be allocated. Sparse slabs of the hart's own go to the node, after which
// their objects fail the fast path's test too.
static void review(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    long owner = slab_owner(local, object);
    bool sheds = owner == local->hart && is_sparse(cache, local, slab_of(object));

    if (sheds)
        local->allowance = 0;
    if (keeps_little(cache, local))
        local->is_aged = false;
    local->is_choosy = sheds || owner == SLAB_NODE || local->met_unowned || is_always_choosy(cache);
    local->has_refilled = local->met_unowned = false;
    set_room(cache, local, (size_t)(local->full - magazine_bottom(local)));
}

// The fast path has counted down to a review, or is kept out altogether.
static __attribute__((noinline)) void *alloc_counted(struct kmem_cache *cache,
                                                     struct hart_cache *local)
{
    bool is_watched = cache->mode >= SLAB_WATCHED;

    local->counters.hits++;
    if (cache->most_kept && (!is_watched || local->counters.hits % REVIEW_PERIOD == 0))
        review(cache, local, local->top[-1]);
    if (!is_watched)
        set_countdown(local, REVIEW_PERIOD - 1);
    return *--local->top;
}

void *magazine_alloc(struct kmem_cache *cache, struct hart_cache *local)
{
    if (local->top[-1])
        return alloc_counted(cache, local);

    // Without a magazine the batch is one object, which passes through the bottom slot. A second
    // refill in a row means a burst, and so brings twice as many.
    void **bottom = magazine_bottom(local);
    size_t count = cache->refill_batch;

    if (local->is_draining || local->full == bottom)
        reopen(cache, local);
    else if (cache->most_kept)
        count = cache->magazine_size;
    count = local->open ? hart_take(cache, local, bottom, count)
                        : hart_restock(cache, local, bottom, count);
    if (slab_unlikely(count == 0))
        return NULL;
    if (keeps_little(cache, local))
        local->is_aged = false;
    local->has_refilled = true;
    local->counters.refills += local->full != bottom;
    local->counters.misses++;
    local->top = bottom + count - 1;
    EVENT(log_refill, cache, local, bottom, count);
    return *local->top;
}

static inline void drain(struct kmem_cache *cache, struct hart_cache *local, void **objects,
                         size_t count)
{
    local->counters.drains++;
    hart_give(cache, local, objects, count);
}

// Draining half leaves the magazine as far from a refill as from the next drain. The newest go,
// since keeping those would mean copying them down. A second drain in a row means a burst.
static inline void make_room(struct kmem_cache *cache, struct hart_cache *local)
{
    size_t count = magazine_count(local);

    if (slab_unlikely(count == 0)) {
        reopen(cache, local);
        return;
    }
    if (!local->is_draining)
        count = (count + 1) / 2;
    else if (count > BURST_ROOM)
        set_room(cache, local, BURST_ROOM);
    local->is_draining = true;
    local->top -= count;
    drain(cache, local, local->top, count);
}

static void empty_outbox(struct kmem_cache *cache, struct hart_cache *local)
{
    size_t count = outbox_count(cache, local);

    local->outbox_top -= count;
    if (count)
        drain(cache, local, local->outbox_top, count);
}

// For an object that the magazine does not want. Without an outbox it goes home at once.
static __attribute__((noinline)) void turn_away(struct kmem_cache *cache, struct hart_cache *local,
                                                void *object)
{
    if (!cache->most_kept || cache->magazine_size == 0) {
        hart_give(cache, local, &object, 1);
        return;
    }
    if (slab_owner(local, object) == SLAB_NODE)
        local->met_unowned = true;
    if (outbox_count(cache, local) == cache->outbox_size)
        empty_outbox(cache, local);
    *local->outbox_top++ = object;
    EVENT(log_set_aside, cache, local, object);
}

// With no depot nearly every slab is the node's, so there only another node's objects are strays.
static inline bool is_stray(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    return slab_owner(local, object) != local->hart &&
           (cache->most_kept || home_node(cache, object) != local->node);
}

void magazine_free(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    if (local->top == local->full)
        make_room(cache, local);
    if (local->top == local->full || (local->is_choosy && is_stray(cache, local, object)))
        turn_away(cache, local, object);
    else
        *local->top++ = object;
}

void magazine_flush(struct kmem_cache *cache, struct hart_cache *local)
{
    size_t count = magazine_count(local);

    local->top = magazine_bottom(local);
    set_room(cache, local, 0);
    if (count)
        drain(cache, local, local->top, count);
    empty_outbox(cache, local);
}

// Many objects in one call. As many as the magazine allows are copied in one visit to the guard.
// Then one goes the ordinary way, which refills or drains the magazine.

// Returns how many it took.
static size_t take_many(struct kmem_cache *cache, size_t wanted, void **objects)
{
    struct hart_cache *local = slab_enter(cache);
    size_t count = local->countdown > 0 ? slab_min(wanted, magazine_count(local)) : 0;
    void **top = local->top, **end = top - count;

    if (count) {
        local->top = end;
        local->countdown -= (long)count;
    }
#pragma GCC unroll 4
    while (top != end)
        *objects++ = *--top;
    (void)slab_port_leave_fast(NULL);
    return count;
}

// Returns how many it gave. It stops before a NULL, and before an object that is turned away.
static size_t give_many(struct kmem_cache *cache, size_t count, void *const *objects)
{
    struct hart_cache *local = slab_enter(cache);
    void **first = local->top, **top = first, *object;

    if (local->own_limit) {
        void **end = first + slab_min(count, (size_t)(local->own_limit - first));

        if (slab_likely(local->limit))
            while (top != end && (object = *objects++))
                *top++ = object;
        else
            while (top != end && (object = *objects++) && slab_owner(local, object) == local->hart)
                *top++ = object;
        local->top = top;
    }
    (void)slab_port_leave_fast(NULL);
    return (size_t)(top - first);
}

bool kmem_cache_alloc_bulk(struct kmem_cache *cache, size_t count, void **objects)
{
    for (size_t done = 0; done < count; done++) {
        done += take_many(cache, count - done, objects + done);
        if (done < count && !(objects[done] = kmem_cache_alloc(cache))) {
            kmem_cache_free_bulk(cache, done, objects);
            return false;
        }
    }
    return true;
}

void kmem_cache_free_bulk(struct kmem_cache *cache, size_t count, void *const *objects)
{
    for (size_t done = 0; done < count; done++) {
        done += give_many(cache, count - done, objects + done);
        if (done < count)
            kmem_cache_free(cache, objects[done]);
    }
}
