// A hart's active slabs. A hart owns the slabs that it allocates from, and nobody else touches
// their free lists, so it needs no lock for them. Those that have a free object are on its `open`
// list. A full one is on no list until an object comes back.
//
// With a depot of 0, as in the course's caches, a hart gives up each slab when it takes the next.

#include "kernel/slab/layers.h"

// A refill makes one slab, and one more for each eight that there are already. So a large cache
// grows by several slabs a trip, and none overshoots its need by more than an eighth.
#define SLABS_PER_EXTRA_SLAB 8

// A hart that makes slabs gives up as much of other caches', while it keeps over this. So one
// size's memory serves the next, and a few sizes can still take turns with no lock.
#define KEPT_WHILE_GROWING (SLAB_DEPOT_BYTES / 4)

#define RETIRED_AT_A_TIME 32 // slabs, which bounds how long the node's lock is held

struct slab_hart slab_harts[SLAB_MAX_HARTS];

// Counts objects that join or leave the free lists of the hart's slabs.
static inline void count_free(const struct kmem_cache *cache, struct hart_cache *local, long change)
{
    local->free_count += (unsigned)change;
    if (slab_likely(cache->most_kept))
        local->home->kept_bytes += (size_t)change * cache->stride;
}

static inline uintptr_t distance_to_next(const struct slab *slab)
{
    return (uintptr_t)slab_address(slab->own.next ?: slab) - (uintptr_t)slab_address(slab);
}

// Uses up one slab before it starts the next.
static slab_always_inline size_t pop_objects(const struct kmem_cache *cache,
                                             struct hart_cache *local, void **objects,
                                             size_t wanted, bool is_first_word)
{
    void **slot = objects, **end = objects + wanted;
    struct slab *slab, *next = local->open;
    void *object;

    do {
        slab = next;
        object = slab->own.free_list;
        slab->own.free_list = NULL;

        uintptr_t ahead = distance_to_next(slab);

        do {
            *slot++ = object;
            prefetch_ahead(object, ahead);
            object = link_read(cache, object, is_first_word);
        } while (slab_likely(slot != end) && object);
        next = slab->own.next;
    } while (next && slot != end);
    slab->own.free_list = object;
    local->open = object ? slab : next;
    local->active = slab;
    count_free(cache, local, objects - slot);
    return (size_t)(slot - objects);
}

static __attribute__((noinline)) size_t pop_with_any_link(const struct kmem_cache *cache,
                                                          struct hart_cache *local, void **objects,
                                                          size_t wanted)
{
    return pop_objects(cache, local, objects, wanted, false);
}

size_t hart_take(struct kmem_cache *cache, struct hart_cache *local, void **objects, size_t wanted)
{
    return link_is_first_word(cache) ? pop_objects(cache, local, objects, wanted, true)
                                     : pop_with_any_link(cache, local, objects, wanted);
}

static size_t take_from_node(struct kmem_cache *cache, struct hart_cache *local,
                             struct slab_node *node, void **objects, size_t wanted)
{
    size_t in_slabs = 0, count = node_supply(cache, local, node, objects, wanted, &in_slabs);

    for (struct slab *slab = local->open; slab; slab = slab->own.next) {
        local->owned++;
        local->slabs_taken++;
        EVENT(log_activated, cache, local, slab);
    }
    count_free(cache, local, (long)in_slabs);
    return local->open ? count + hart_take(cache, local, objects + count, wanted - count) : count;
}

// Takes the first `count` objects of a new slab, the lowest last so that it is allocated first.
// They are found by arithmetic, and so need never be linked, or even touched.
static inline void **carve(const struct kmem_cache *cache, struct slab *slab, void **objects,
                           size_t count)
{
    char *object = slab_address(slab) + cache->first_offset;
    size_t stride = cache->stride;

    for (void **slot = objects + count; slot != objects; object += stride)
        *--slot = object;
    return objects + count;
}

// The oldest new slab becomes the active one. Any others are taken whole, and with a depot of 0
// they are the node's from the start: no other hart has seen them, so that takes no lock.
static size_t take_from_new_slabs(struct kmem_cache *cache, struct hart_cache *local,
                                  void **objects, size_t wanted)
{
    size_t per_slab = cache->objects_per_slab;
    size_t carved = cache->flags & KMEM_RANDOM_ORDER ? 0 : slab_min(per_slab, wanted);
    size_t so_far = cache->most_kept ? local->owned : local->counters.slabs_made;
    size_t count = carved ? slab_min(1 + so_far / SLABS_PER_EXTRA_SLAB, wanted / carved) : 1;
    struct slab *slab = slab_make(cache, local, &count);
    struct slab_hart *home = local->home;
    size_t bytes = count * per_slab * cache->stride;
    void **end = objects;

    if (!slab)
        return 0;
    node_add_slabs(local, home_node(cache, slab_address(slab)), count);
    if (home->kept_bytes > KEPT_WHILE_GROWING + bytes)
        home->budget = slab_min(home->budget, home->kept_bytes - bytes);
    local->owned += cache->most_kept ? (unsigned)count : 1;
    for (; slab->own.next; slab = slab->own.next) {
        end = carve(cache, slab, end, per_slab);
        if (cache->most_kept) {
            EVENT(log_activated, cache, local, slab);
        } else {
            slab->taken = (uint16_t)per_slab;
            slab_set_owner(cache, slab, SLAB_NODE);
        }
    }
    end = carve(cache, slab, end, carved);
    EVENT(log_activated, cache, local, slab);
    local->active = slab;
    if (carved < per_slab) {
        slab->own.free_list =
            freelist_build(cache, slab_object(cache, slab, carved), (unsigned)(per_slab - carved));
        local->open = slab;
        count_free(cache, local, (long)(per_slab - carved));
    }
    return carved ? (size_t)(end - objects) : hart_take(cache, local, objects, wanted);
}

size_t hart_restock(struct kmem_cache *cache, struct hart_cache *local, void **objects,
                    size_t wanted)
{
    struct slab_node *far;

    local->has_shed = false;
    if (slab_peek(local->home->inbox.has_mail))
        hart_receive(local->hart);
    if (local->open)
        return hart_take(cache, local, objects, wanted);
    if (local->active && !cache->most_kept)
        hart_retire_full(cache, local, local->active);

    size_t count = take_from_node(cache, local, local->node, objects, wanted);

    if (count == 0 && cache->other_nodes && (far = node_instead(cache, local)))
        count = take_from_node(cache, local, far, objects, wanted);
    if (count == 0)
        count = cache_has_owners(cache) ? take_from_new_slabs(cache, local, objects, wanted)
                                        : node_grow(cache, local, objects, wanted);
    return count;
}

// Puts the linked objects from `first` to `last` on the free list of one of the hart's slabs.
// Returns the hart's open list, which is `open` so far.
static slab_always_inline struct slab *push_objects(const struct kmem_cache *cache,
                                                    struct slab *open, struct slab *slab,
                                                    void *first, void *last, bool is_first_word)
{
    void *old = slab->own.free_list;

    link_write(cache, last, old, is_first_word);
    slab->own.free_list = first;
    if (old)
        return open;
    slab->own.next = open;
    return slab;
}

// The same as inbox_send(), for the hart's own slabs. Every free beyond the magazine passes through
// this loop, so it is compiled once for each common kind of cache.
static slab_always_inline void **sort_objects(const struct kmem_cache *cache,
                                              struct hart_cache *local, void **objects, void **end,
                                              bool is_first_word, bool is_one_page)
{
    struct slab *open = local->open;
    uintptr_t origin = local->descriptors;
    long hart = local->hart;
    void **others = objects;

#pragma GCC unroll 8
    for (; objects != end; objects++) {
        void *object = *objects;
        struct page_descriptor *descriptor = slab_look_up(origin, object);
        struct slab *slab = is_one_page ? &descriptor->slab : descriptor_slab(descriptor);

        if (slab_likely(slab_owner_of(slab) == hart))
            open = push_objects(cache, open, slab, object, object, is_first_word);
        else
            *others++ = object;
    }
    local->open = open;
    return others;
}

static __attribute__((noinline)) void **sort_with_any_link(const struct kmem_cache *cache,
                                                           struct hart_cache *local, void **objects,
                                                           void **end)
{
    return sort_objects(cache, local, objects, end, false, false);
}

static inline void **give_to_own(struct kmem_cache *cache, struct hart_cache *local, void **objects,
                                 void **end)
{
    void **others;

    if (!link_is_first_word(cache))
        others = sort_with_any_link(cache, local, objects, end);
    else if (cache->pages_per_slab == 1)
        others = sort_objects(cache, local, objects, end, true, true);
    else
        others = sort_objects(cache, local, objects, end, true, false);
    count_free(cache, local, end - others);
    return others;
}

// Each turn sees to one owner, so that each gets a single message or trip to its lock.
void hart_give(struct kmem_cache *cache, struct hart_cache *local, void **objects, size_t count)
{
    for (void **end = objects + count; end != objects;) {
        long owner = slab_owner(local, *objects);

        if (owner != SLAB_NODE)
            EVENT(log_drain, cache, local, owner, objects, end);
        if (owner == local->hart)
            end = give_to_own(cache, local, objects, end);
        else if (owner == SLAB_NODE)
            end = node_give(cache, local, objects, end);
        else
            end = inbox_send(cache, local, owner, objects, end);
    }
}

// Finds the last object of the parcel that starts at `first`, and returns the parcel's length.
static slab_always_inline long measure_parcel(const struct kmem_cache *cache, void *first,
                                              void **last, bool is_first_word)
{
    const struct parcel_label *label = first;
    long length = 1;

    if (is_first_word && slab_likely(cache->labels_parcels)) {
        *last = (char *)first + label->to_last;
        return label->length;
    }
    for (void *next; share_a_page(next = chain_next(cache, first, is_first_word), first); length++)
        first = next;
    *last = first;
    return length;
}

// Sorts the parcels at the start of a chain that are of this cache, and returns the rest.
static slab_always_inline void *receive_parcels(struct kmem_cache *cache, struct hart_cache *local,
                                                void *first, bool is_first_word)
{
    struct page_descriptor *descriptor;
    long kept = 0;

    while (first && (descriptor = slab_look_up(local->descriptors, first))->cache == cache) {
        void *last;
        long length = measure_parcel(cache, first, &last, is_first_word);

        if (slab_likely(slab_owner_of(&descriptor->slab) == local->hart)) {
            void *next = chain_next(cache, last, is_first_word);

            local->open = push_objects(cache, local->open, descriptor_slab(descriptor), first, last,
                                       is_first_word);
            kept += length;
            first = next;
            continue;
        }
        for (; length > 0; length--) { // the hart gave the slab up while this was on its way
            void *object = first;

            first = chain_next(cache, object, is_first_word);
            local->posted--;
            hart_give(cache, local, &object, 1);
        }
    }
    local->posted -= (unsigned)kept;
    count_free(cache, local, kept);
    hart_note_keeping(local);
    return first;
}

void hart_receive(unsigned hart)
{
    for (void *chain = inbox_fetch(hart); chain;) {
        struct kmem_cache *cache = descriptor_of(chain)->cache;
        struct hart_cache *local = *slab_share(cache, hart);

        chain = link_is_first_word(cache) ? receive_parcels(cache, local, chain, true)
                                          : receive_parcels(cache, local, chain, false);
    }
}

// The node counts a slab's objects: `count` are free.
static inline void retire(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab,
                          unsigned count)
{
    slab_set_first_free(slab, slab_address(slab), slab->own.free_list);
    slab->taken = (uint16_t)(cache->objects_per_slab - count);
    if (local->active == slab)
        local->active = NULL;
    local->owned--;
    EVENT(log_retired, cache, local, slab);
}

void hart_retire_full(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab)
{
    retire(cache, local, slab, 0);
    slab->own.next = NULL;
    node_put_slabs(cache, local, home_node(cache, slab_address(slab)), slab);
}

// After a burst every object is often free, and then no list needs to be followed.
static bool has_only_empty_slabs(const struct kmem_cache *cache, const struct hart_cache *local)
{
    size_t objects = (size_t)local->owned * cache->objects_per_slab;

    if (slab_owner_of(cache->in_cache) == local->hart)
        objects -= cache->objects_per_slab - cache->in_cache_objects;
    return local->free_count == objects;
}

void hart_retire_down_to(struct kmem_cache *cache, struct hart_cache *local, size_t count)
{
    bool are_empty = has_only_empty_slabs(cache, local);

    // The slabs that have been open longest have the most free objects, and are the coldest.
    if (count > 0 && !local->has_shed) {
        struct slab *newest_first = local->open;

        local->open = NULL;
        for (struct slab *slab; (slab = newest_first); slab_push_on(&local->open, slab))
            newest_first = slab->own.next;
        local->has_shed = true;
    }
    while (local->open && local->free_count > count) {
        struct slab *first = local->open, *last, *slab = first;
        struct slab_node *node = home_node(cache, slab_address(first));
        size_t excess = local->free_count - count, gone = 0, left = RETIRED_AT_A_TIME;

        do {
            unsigned found =
                are_empty ? slab_capacity(cache, slab)
                          : freelist_length(cache, slab->own.free_list, distance_to_next(slab));

            retire(cache, local, last = slab, found);
            gone += found;
        } while (
            (slab = slab->own.next) && gone < excess && --left > 0 &&
            (slab_likely(!cache->other_nodes) || home_node(cache, slab_address(slab)) == node));
        last->own.next = NULL;
        local->open = slab;
        count_free(cache, local, -(long)gone);
        node_put_slabs(cache, local, node, first);
    }
}
