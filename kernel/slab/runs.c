// A drain to any node, whose own hart may be waiting for the lock. So the work is prepared first:
// neighbours become a *run*, which is one word of bits, and the runs are sorted by node. Each lock
// is then taken once, and held for a few instructions a slab.

#include "kernel/slab/node.h"
#include "kernel/slab/spot.h"
#include "kernel/slab/watch/debug.h"

// Runs are prepared so many at a time. Each costs five words of stack, and many kernels' stacks are
// one page. A port with larger ones may raise it, and then takes each lock less often.
#ifndef SLAB_MOST_RUNS
#define SLAB_MOST_RUNS 8
#endif

// The runs are sorted into a list for each node. With more nodes than this, some share a list.
#define NODES_TOLD_APART 32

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

slab_hot_loop void **drain_in_runs(struct kmem_cache *cache, struct hart_cache *local,
                                   void **objects, void **end)
{
    struct run runs[SLAB_MOST_RUNS], *lists[SLAB_MOST_RUNS];
    uint8_t list_of[NODES_TOLD_APART] = {0}; // counting from 1
    struct ruler ruler = ruler_for(cache);
    size_t list_count = 0, remote = 0;
    struct spot spot;

    for (struct run *run = runs; objects != end && run != runs + SLAB_MOST_RUNS; run++) {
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

void drain_bits(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab, size_t word,
                slab_word bits)
{
    struct run run = {slab, freeset_words(slab) + word, bits, NULL}, *list = &run;

    put_lists(cache, local, &list, 1);
}
