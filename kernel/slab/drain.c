// The drain: objects go back to their slabs, under the lock of each slab's node.
//
// At the hart's own node they simply go back one by one. For another node, whose hart may be
// waiting for the lock, the work is prepared first: neighbours become a *run*, which is one word of
// bits. The lock is then held for a few instructions a slab.
//
// This is also where a bad free is found, since every object's bit is looked at.

#include "kernel/slab/node.h"
#include "kernel/slab/watch/debug.h"

// Runs are prepared so many at a time, and sorted into a list for each node. On a machine with more
// nodes than the second number, some share a list.
#define MOST_RUNS        32
#define NODES_TOLD_APART 32

// From an address to its bit.

// All that the way needs. A loop keeps it in registers.
struct ruler {
    const struct kmem_cache *cache;
    struct slab_memory memory;
    uintptr_t stride;
    uint64_t inverse;
    bool has_bits_in_slab;
};

struct spot {
    struct slab *slab;
    size_t index;
    slab_word *word;
};

static slab_quick struct ruler ruler_for(const struct kmem_cache *cache)
{
    return (struct ruler){cache,
                          {slab_memory.start, slab_peek(slab_memory.bytes), slab_memory.origin},
                          cache->stride,
                          cache->inverse,
                          cache->objects_per_slab > SLAB_DESCRIPTOR_BITS};
}

static slab_quick slab_word *words_of(const struct ruler *ruler, unsigned shape, struct slab *slab,
                                      void *object)
{
    if (!(shape & (SHAPE_ONE_PAGE | SHAPE_ONE_WORD)))
        return freeset_words(slab);
    if (!(shape & SHAPE_ONE_WORD) && ruler->has_bits_in_slab)
        return (slab_word *)(((uintptr_t)object | (SLAB_PAGE_SIZE - 1)) + 1) - SLAB_MAX_WORDS;
    return descriptors_of(slab)->taken;
}

// Returns false if no object of the cache can start at this address. For the usual shapes, one
// just past a slab's last gets through, but its bit is never set.
static slab_quick bool find_spot(const struct ruler *ruler, unsigned shape, void *object,
                                 struct spot *spot)
{
    struct page_descriptor *descriptor = slab_look_up(ruler->memory.origin, object);
    struct slab *slab = &descriptor->slab;
    uintptr_t offset = (uintptr_t)object % SLAB_PAGE_SIZE;
    bool is_irregular = !(shape & (SHAPE_ONE_PAGE | SHAPE_ONE_WORD));

    if (slab_unlikely((uintptr_t)object - ruler->memory.start >= ruler->memory.bytes) ||
        slab_unlikely(descriptor->cache != ruler->cache))
        return false;
    if (!(shape & SHAPE_ONE_PAGE)) {
        slab = descriptor_slab(descriptor);
        offset = (uintptr_t)((char *)object - slab_page(ruler->memory.origin, slab));
    }
    if (is_irregular)
        offset -= ruler->cache->first_offset;

    size_t index = offset_to_index(offset, ruler->inverse);
    size_t word = shape & SHAPE_ONE_WORD ? 0 : index / SLAB_WORD_BITS;

    if (slab_unlikely(index * ruler->stride != offset) || (is_irregular && index >= slab->capacity))
        return false;
    *spot = (struct spot){slab, index, words_of(ruler, shape, slab, object) + word};
    return true;
}

// The hart's own node.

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

// Any node.

struct run {
    struct slab *slab;
    slab_word *word, bits;
    struct run *next;
};

static inline void push_run(struct run **list, struct run *run)
{
    run->next = *list;
    *list = run;
}

static slab_never_inline void refuse(struct kmem_cache *cache, struct hart_cache *local,
                                     void *object)
{
    local->taken++; // it was counted as returned
    report_bad_free(cache, object, NULL);
}

static inline size_t word_number(const struct run *run)
{
    return (size_t)(run->word - freeset_words(run->slab));
}

static slab_never_inline void refuse_run(struct kmem_cache *cache, struct hart_cache *local,
                                         const struct run *run)
{
    size_t first = word_number(run) * SLAB_WORD_BITS;

    for (slab_word bits = run->bits; bits; bits &= bits - 1)
        refuse(cache, local, slab_object(cache, run->slab, first + lowest_bit(bits)));
}

// `bits` are those of the run that were set. The caller has cleared them.
static slab_quick void settle_run(struct kmem_cache *cache, struct hart_cache *local,
                                  struct visit *visit, const struct run *run, slab_word bits,
                                  bool was_full)
{
    struct slab *slab = run->slab;
    bool is_kept = true;

    EVENT(log_drain, cache, local, slab, word_number(run), bits);
    if (*run->word == 0 && (slab->capacity <= SLAB_WORD_BITS || slab_is_empty(slab)))
        is_kept = node_note_empty(visit, slab, was_full);
    else if (was_full)
        node_note_partial(visit, slab);
    if (!is_kept)
        EVENT(log_slab_released, cache, slab);
    else if (cache_has_list(cache))
        freelist_push_all(cache, slab, word_number(run), bits, was_full);
}

// A slab can be adopted until its node's lock is taken, so the holder looks again. Returns the runs
// that are of other nodes. Those that had objects which were free already go on `refused`.
static slab_quick struct run *put_runs(struct kmem_cache *cache, struct hart_cache *local,
                                       struct slab_node *node, struct run *runs,
                                       struct run **refused)
{
    struct visit visit = visit_begin(cache, local, node, SHAPE_ANY);
    struct run *others = NULL;

    for (struct run *run; (run = runs);) {
        long place = slab_acquire_short(&run->slab->place);

        runs = run->next;
        if (slab_unlikely((place & ~1L) != visit.partial_place)) {
            push_run(&others, run);
            continue;
        }

        slab_word bits = run->bits & *run->word;

        *run->word ^= bits;
        if (slab_likely(bits))
            settle_run(cache, local, &visit, run, bits, place_is_full(place));
        if (slab_unlikely(run->bits ^= bits))
            push_run(refused, run);
    }
    visit_end(cache, local, &visit);
    return others;
}

// Makes a trip to the node of each list, or to each of its nodes if it has several.
static slab_hot_loop void put_lists(struct kmem_cache *cache, struct hart_cache *local,
                                    struct run **lists, size_t count)
{
    struct run *refused = NULL;

    for (; count > 0; count--, lists++) {
        for (struct run *runs = *lists, *first; (first = runs);) {
            long place = slab_place(first->slab);

            if (slab_likely(place != SLAB_NOWHERE)) {
                runs = put_runs(cache, local, cache_node(cache, place_node(place)), runs, &refused);
            } else {
                runs = first->next;
                push_run(&refused, first);
            }
        }
    }
    for (; slab_unlikely(refused); refused = refused->next)
        refuse_run(cache, local, refused);
}

// Makes a run of the first object, and of those that follow it in the array and have their bits in
// the same word. Returns where they end.
static slab_quick void **gather_run(const struct ruler *ruler, struct spot spot, struct run *run,
                                    void **objects, void **end)
{
    run->slab = spot.slab;
    run->word = spot.word;
    run->bits = bit_for(spot.index);
    if (objects + 1 == end || ((uintptr_t)objects[0] ^ (uintptr_t)objects[1]) >= SLAB_PAGE_SIZE)
        return objects + 1;

    size_t first = spot.index / SLAB_WORD_BITS * SLAB_WORD_BITS;
    uintptr_t start = (uintptr_t)*objects - (spot.index - first) * ruler->stride, offset;
    uintptr_t span = slab_min(spot.slab->capacity - first, SLAB_WORD_BITS) * ruler->stride;
    slab_word bits = run->bits;

    while (++objects != end && (offset = (uintptr_t)*objects - start) < span) {
        size_t index = offset_to_index(offset, ruler->inverse);

        if (slab_unlikely(index * ruler->stride != offset) || slab_unlikely(bits & bit_for(index)))
            break;
        bits |= bit_for(index);
    }
    run->bits = bits;
    return objects;
}

// Returns where the objects that it had no room for begin.
static slab_hot_loop void **drain_in_runs(struct kmem_cache *cache, struct hart_cache *local,
                                          void **objects, void **end)
{
    struct run runs[MOST_RUNS], *lists[MOST_RUNS];
    uint8_t list_of[NODES_TOLD_APART] = {0}; // counting from 1
    struct ruler ruler = ruler_for(cache);
    size_t list_count = 0, remote = 0;
    struct spot spot;

    for (struct run *run = runs; objects != end && run != runs + MOST_RUNS; run++) {
        if (slab_unlikely(!find_spot(&ruler, SHAPE_ANY, *objects, &spot))) {
            refuse(cache, local, *objects++);
            break;
        }

        long place = slab_place(spot.slab);
        uint8_t *list = &list_of[place_node(place) % NODES_TOLD_APART];
        void **first = objects;

        objects = gather_run(&ruler, spot, run, objects, end);
        if (!*list) {
            lists[list_count] = NULL;
            *list = (uint8_t)++list_count;
        }
        push_run(&lists[*list - 1], run);
        if ((place | 1) != local->full_place)
            remote += (size_t)(objects - first);
    }
    COUNT(local, remote_frees, remote);
    put_lists(cache, local, lists, list_count);
    return objects;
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

void drain_bits(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab, size_t word,
                slab_word bits)
{
    struct run run = {slab, freeset_words(slab) + word, bits, NULL}, *list = &run;

    put_lists(cache, local, &list, 1);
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
