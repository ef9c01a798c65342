// The drain: objects go back to their slabs, under the lock of each slab's node. At the hart's own
// node they simply go back one by one, here. What is left over goes to runs.c.

#include "kernel/slab/node.h"
#include "kernel/slab/spot.h"

// Returns false if the object is free already.
static slab_quick bool clear_bit(const struct kmem_cache *cache, struct visit *visit,
                                 unsigned shape, void *object, struct spot spot, bool was_full)
{
    slab_word taken = *spot.word, bit = bit_for(spot.index);

    if (slab_unlikely(!(taken & bit)))
        return false;
    *spot.word = taken ^ bit;
    if (shape_has_list(cache, shape))
        freelist_push(cache, spot.slab, object, spot.index, was_full);
    if (slab_unlikely(taken == bit) && ((shape & SHAPE_ONE_WORD) || slab_is_empty(spot.slab)))
        node_note_empty(visit, spot.slab, was_full);
    else if (was_full)
        node_note_partial(visit, spot.slab);
    return true;
}

// Returns false if this is no taken object of one of the visited node's slabs.
static slab_quick bool put_object(struct visit *visit, const struct ruler *ruler, unsigned shape,
                                  void *object)
{
    struct spot spot;

    if (!find_spot(ruler, shape, object, &spot))
        return false;

    long place = slab_place(spot.slab);

    if (slab_likely(place == visit->partial_place))
        return clear_bit(ruler->cache, visit, shape, object, spot, false);
    return slab_likely(place == visit->partial_place + 1) &&
           clear_bit(ruler->cache, visit, shape, object, spot, true);
}

// Moves the objects that it cannot take to the front of the array, and returns where those end.
static slab_quick void **put_objects(struct kmem_cache *cache, struct hart_cache *local,
                                     void **objects, void **end, unsigned shape)
{
    struct visit visit = visit_begin(cache, local, local->node, shape);
    struct ruler ruler = ruler_for(cache);
    void **others = objects;

    do
        if (slab_unlikely(!put_object(&visit, &ruler, shape, *objects)))
            *others++ = *objects;
    while (++objects != end);
    visit_end(cache, local, &visit);
    return others;
}

// Every free beyond the magazine passes through that loop, so it is compiled for each usual shape.

#define SHAPE_SMALL  (SHAPE_NO_LIST | SHAPE_ONE_PAGE)
#define SHAPE_LARGE  (SHAPE_NO_LIST | SHAPE_ONE_WORD)
#define SHAPE_MEDIUM (SHAPE_SMALL | SHAPE_LARGE)

static slab_hot_loop void **put_small(struct kmem_cache *cache, struct hart_cache *local,
                                      void **objects, void **end)
{
    return put_objects(cache, local, objects, end, SHAPE_SMALL);
}

static slab_hot_loop void **put_medium(struct kmem_cache *cache, struct hart_cache *local,
                                       void **objects, void **end)
{
    return put_objects(cache, local, objects, end, SHAPE_MEDIUM);
}

static slab_hot_loop void **put_large(struct kmem_cache *cache, struct hart_cache *local,
                                      void **objects, void **end)
{
    return put_objects(cache, local, objects, end, SHAPE_LARGE);
}

static slab_hot_loop void **put_any(struct kmem_cache *cache, struct hart_cache *local,
                                    void **objects, void **end)
{
    return put_objects(cache, local, objects, end, SHAPE_ANY);
}

static inline void **put_in_own_node(struct kmem_cache *cache, struct hart_cache *local,
                                     void **objects, void **end)
{
    if (cache_has_shape(cache, SHAPE_MEDIUM))
        return put_medium(cache, local, objects, end);
    if (cache_has_shape(cache, SHAPE_SMALL))
        return put_small(cache, local, objects, end);
    if (cache_has_shape(cache, SHAPE_LARGE))
        return put_large(cache, local, objects, end);
    return put_any(cache, local, objects, end);
}

// The first object stands for all, so that a hart that frees only others' never visits its own.
// The log has a line for each run.
static inline bool seem_own(const struct kmem_cache *cache, const struct hart_cache *local,
                            const void *first)
{
    return !cache_is_logged(cache) && slab_memory_contains(first) &&
           (slab_place(&slab_descriptor(first)->slab) | 1) == local->full_place;
}

void drain_objects(struct kmem_cache *cache, struct hart_cache *local, void **objects, void **end)
{
    local->taken -= end - objects;
    local->grown = 0;
    if (seem_own(cache, local, *objects)) {
        node_note_trip(cache, local->node);
        end = put_in_own_node(cache, local, objects, end);
    }
    while (objects != end)
        objects = drain_in_runs(cache, local, objects, end);
}

static slab_never_inline void drain_one_in_run(struct kmem_cache *cache, struct hart_cache *local,
                                               void *object)
{
    local->taken--;
    drain_in_runs(cache, local, &object, &object + 1);
}

static slab_quick void put_one(struct kmem_cache *cache, struct hart_cache *local, void *object,
                               unsigned shape)
{
    struct visit visit = visit_begin(cache, local, local->node, shape);
    struct ruler ruler = ruler_for(cache);

    if (slab_likely(put_object(&visit, &ruler, shape, object))) {
        local->taken--;
        visit_end(cache, local, &visit);
    } else {
        slab_port_unlock(&visit.node->lock);
        drain_one_in_run(cache, local, object);
    }
}

void drain_one(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    if (cache_is_logged(cache))
        drain_one_in_run(cache, local, object);
    else
        put_one(cache, local, object, SHAPE_ANY);
}

slab_hot_loop void drain_textbook_and_leave(struct kmem_cache *cache, struct hart_cache *local,
                                            void *object)
{
    put_one(cache, local, object, SHAPE_TEXTBOOK);
    slab_port_leave();
}

void return_to_node(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    EVENT(log_returned, cache, local, object);
    drain_one(cache, local, object);
}
