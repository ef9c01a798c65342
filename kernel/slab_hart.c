// Refill and drain: how a hart's magazine and active slab trade with the node, a batch at a time.

#include "slab_hart.h"

#include "slab_node.h"

// A refill makes one slab, and one more for each eight that the cache already has. So a large
// cache grows by several slabs a trip, and none overshoots its need by more than an eighth.
#define SLABS_PER_EXTRA_SLAB 8

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

// Takes up to `wanted` objects from the private list, with no lock. Returns how many.
static inline size_t active_take(struct kmem_cache *cache, struct hart_cache *local, void **objects,
                                 size_t wanted)
{
    size_t count = smaller(wanted, local->private_count);

    local->private_list = freelist_pop(cache, local->private_list, objects, count);
    local->private_count -= count;
    if (slab_unlikely(cache->logging))
        log_refill(cache, local, local->active, objects, count);
    return count;
}

static inline void active_put(struct kmem_cache *cache, struct hart_cache *local,
                              void *const *objects, size_t count)
{
    local->private_list = freelist_push(cache, local->private_list, objects, count);
    local->private_count += count;
}

// Makes the active slab's whole shared list private, in one step. Holds the lock.
static inline void active_claim_shared(struct kmem_cache *cache, struct hart_cache *local)
{
    struct slab *slab = local->active;

    local->private_list = slab_free_list(cache, slab);
    local->private_count = slab_free_count(cache, slab);
    slab->taken = (uint16_t)cache->objects_per_slab;
    slab->hart = (uint8_t)local->hart;
}

// Retires the active slab, whose private list is empty, for `next` or for none. Holds the lock.
static inline void active_replace(struct kmem_cache *cache, struct hart_cache *local,
                                  struct slab *next, struct list_head *surplus)
{
    if (local->active) {
        if (slab_unlikely(cache->logging))
            log_active(cache, local, "retires", local->active);
        node_put_slab(cache, local->active, surplus);
    }
    local->active = next;
    if (slab_unlikely(cache->logging) && next)
        log_active(cache, local, "activates", next);
}

// Gives a dry private list more objects, if the node has any: first those that other harts drained
// into the active slab, then a partial slab's. Holds the lock.
static inline bool active_restock(struct kmem_cache *cache, struct hart_cache *local)
{
    if (!local->active || slab_free_count(cache, local->active) == 0) {
        struct slab *next = node_take_slab(cache);

        if (!next)
            return false;
        active_replace(cache, local, next, NULL); // a full slab is never surplus
    }
    active_claim_shared(cache, local);
    return true;
}

// Takes the first `count` objects of a new slab. They are found by arithmetic, and so need never
// be linked, or even touched.
static inline void carve(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab,
                         void **objects, size_t count)
{
    char *object = slab_address(slab) + cache->first_offset;
    size_t stride = cache->stride;

    for (void **slot = objects; slot != objects + count; object += stride)
        *slot++ = object;
    if (slab_unlikely(cache->logging))
        log_refill(cache, local, slab, objects, count);
}

// Makes up to `most_slabs` slabs outside the lock, and takes up to `wanted` objects from them.
// The last slab becomes the active one; any others are taken whole.
static size_t take_from_new_slabs(struct kmem_cache *cache, struct hart_cache *local,
                                  void **objects, size_t wanted, size_t most_slabs)
{
    struct list_head used_up = LIST_HEAD_INIT(used_up);
    struct list_head surplus = LIST_HEAD_INIT(surplus);
    size_t per_slab = cache->objects_per_slab;
    bool shuffled = cache->flags & KMEM_RANDOM_ORDER;
    struct slab *slab = slab_make(cache, local);
    unsigned made = 1;
    size_t count = 0;

    if (!slab)
        return 0;
    while (!shuffled && made < most_slabs && count + 2 * per_slab <= wanted) {
        struct slab *next = slab_make(cache, local);

        if (!next)
            break;
        carve(cache, local, slab, objects + count, per_slab);
        count += per_slab;
        list_add(&slab->link, &used_up);
        slab = next;
        made++;
    }

    node_lock(cache, local);
    node_count_new_slabs(cache, made);
    list_splice(&used_up, &cache->full);
    active_replace(cache, local, slab, &surplus);
    node_unlock_and_release(cache, local, &surplus);

    size_t carved = shuffled ? 0 : smaller(per_slab, wanted - count);

    local->private_count = (unsigned)(per_slab - carved);
    if (local->private_count)
        local->private_list =
            freelist_build(cache, slab_object(cache, slab, carved), local->private_count);
    if (shuffled)
        return active_take(cache, local, objects, wanted);
    carve(cache, local, slab, objects + count, carved);
    return count + carved;
}

// Takes between 1 and `wanted` objects from the nearest layer that has any; 0 if none has.
static size_t take_objects(struct kmem_cache *cache, struct hart_cache *local, void **objects,
                           size_t wanted)
{
    if (local->private_count)
        return active_take(cache, local, objects, wanted);

    node_lock(cache, local);

    size_t count = smaller(wanted, slab_free_count(cache, cache->in_cache));
    size_t most_slabs = 1 + cache->slab_count / SLABS_PER_EXTRA_SLAB;

    if (count) {
        node_take_objects(cache, local, cache->in_cache, objects, count);
        if (slab_unlikely(cache->logging))
            log_refill(cache, local, cache->in_cache, objects, count);
    }
    while (count < wanted && active_restock(cache, local))
        count += active_take(cache, local, objects + count, wanted - count);
    node_unlock(cache);
    return count ? count : take_from_new_slabs(cache, local, objects, wanted, most_slabs);
}

// Returns objects to their slabs in one trip to the lock. Objects that were allocated together
// tend to be freed together, so each run from one slab is handled as one.
static void put_objects(struct kmem_cache *cache, struct hart_cache *local, void *const *objects,
                        size_t count)
{
    struct list_head surplus = LIST_HEAD_INIT(surplus);
    void *const *end = objects + count;

    node_lock(cache, local);
    while (objects != end) {
        void *const *run = objects;
        struct slab *slab = slab_of(*run);
        uintptr_t start = (uintptr_t)slab_address(slab);
        size_t bytes = slab == cache->in_cache ? MP2_SLAB_SIZE : slab_bytes(cache);

        do {
            objects++;
        } while (objects != end && (uintptr_t)*objects - start < bytes);

        size_t length = (size_t)(objects - run);

        if (slab_unlikely(cache->logging))
            log_drain(cache, local, slab, run, length);
        if (slab == local->active)
            active_put(cache, local, run, length);
        else
            node_put_objects(cache, local, slab, run, length, &surplus);
    }
    node_unlock_and_release(cache, local, &surplus);
}

// Drains the `count` oldest objects, and keeps the newest, whose memory is likelier to be cached.
static void magazine_drain(struct kmem_cache *cache, struct hart_cache *local, size_t count)
{
    void **bottom = magazine_bottom(local);
    void **top = local->top - count;

    put_objects(cache, local, bottom, count);
    for (void **slot = bottom; slot != top; slot++)
        *slot = slot[count];
    local->top = top;
    local->counters.drains++;
}

static bool magazine_refill(struct kmem_cache *cache, struct hart_cache *local)
{
    size_t count = take_objects(cache, local, magazine_bottom(local), cache->refill_batch);

    local->top += count;
    local->counters.refills += count > 0;
    return count > 0;
}

void *hart_alloc(struct kmem_cache *cache, struct hart_cache *local)
{
    void *object = NULL;

    if (local->top != magazine_bottom(local)) {
        local->counters.hits++;
        return *--local->top;
    }
    if (cache->magazine_size == 0)
        take_objects(cache, local, &object, 1);
    else if (magazine_refill(cache, local))
        object = *--local->top;
    local->counters.misses += object != NULL;
    return object;
}

void hart_free(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    if (cache->magazine_size > 0) {
        // Draining half leaves the magazine as far from a refill as from the next drain.
        if (local->top == local->limit)
            magazine_drain(cache, local, (cache->magazine_size + 1) / 2);
        *local->top++ = object;
    } else if (slab_of(object) == local->active) {
        active_put(cache, local, &object, 1);
    } else {
        node_free(cache, local, object);
    }
}

void hart_join_free_lists(struct kmem_cache *cache, struct hart_cache *local)
{
    for (; local->private_count; local->private_count--) {
        void *object;

        local->private_list = freelist_pop(cache, local->private_list, &object, 1);
        node_put_objects(cache, local, local->active, &object, 1, NULL);
    }
}

void hart_flush(struct kmem_cache *cache, struct hart_cache *local)
{
    struct list_head surplus = LIST_HEAD_INIT(surplus);

    if (magazine_count(local))
        magazine_drain(cache, local, magazine_count(local));
    if (local->active) {
        hart_join_free_lists(cache, local);
        node_lock(cache, local);
        active_replace(cache, local, NULL, &surplus);
        node_unlock_and_release(cache, local, &surplus);
    }
}
