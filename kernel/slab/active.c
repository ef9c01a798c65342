// The active slab. A hart takes all of one slab's free objects at once, and then hands them out
// with no lock. To its node that slab now looks full. Nobody owns it: an object that is drained
// goes back to the node, like any other.
//
// When the active slab runs dry, the next is the first of these that there is:
//
//   a partial slab of the hart's own node;
//   a spare slab of that node;
//   a partial or spare slab that it adopts from a node whose hart has no use for it;
//   a new slab.

#include "kernel/slab/node.h"
#include "kernel/slab/watch/debug.h"

// A refill makes one slab, and one more for each eight that the hart has just made. So a cache
// grows by several slabs a trip in a burst, and overshoots its need by at most an eighth.
#define SLABS_PER_EXTRA_SLAB 8

// A hart that is about to grow looks at so many nodes, and next time goes on from there.
#define NODES_LOOKED_AT 8

// It adopts from a node once that node's own hart has made no trip during so many looks. A hart
// that is in the middle of a burst will need its slabs again.
#define LOOKS_BEFORE_ADOPTING 4

#define NO_LISTED_SLAB ((size_t)-1) // for take_partial(): the in-cache slab alone

// From the active slab to the slots between `top` and `end`. Each returns the new top.

// Neighbours are found by arithmetic. The lowest goes last, so that it is allocated first.
static slab_quick void **take_neighbours(void **top, char *object, size_t count, size_t stride)
{
    void **new_top = top + count;

#pragma GCC unroll 4
    for (; count > 0; count--, object += stride)
        top[count - 1] = object;
    return new_top;
}

// `first` is the object of the word's lowest bit.
static slab_quick void **take_word(slab_word *word, char *first, size_t stride, void **top,
                                   void **end)
{
    slab_word bits = *word, lowest = bits & -bits, beyond = bits + lowest;

    if ((beyond & bits) == 0 && bits / 8 > lowest) { // one run of several bits, as in a new slab
        size_t from = lowest_bit(bits), to = beyond ? lowest_bit(beyond) : SLAB_WORD_BITS;
        size_t count = slab_min(to - from, (size_t)(end - top));

        *word = from + count < to ? bits & -bit_for(from + count) : 0;
        return take_neighbours(top, first + from * stride, count, stride);
    }
    for (; bits && top != end; bits &= bits - 1)
        *top++ = first + lowest_bit(bits) * stride;
    *word = bits;
    return top;
}

static slab_quick void *take_list_head(const struct kmem_cache *cache, struct active_slab *active)
{
    void *object = active->list;
    size_t index = freelist_index(cache, active->slab, object);
    slab_word *word = &active->free[index / SLAB_WORD_BITS];

    if (slab_unlikely(!(*word & bit_for(index))))
        freelist_broken(cache, active->slab);
    *word ^= bit_for(index);
    active->list = *(void **)object;
    return object;
}

static slab_never_inline void **take_from_list(const struct kmem_cache *cache,
                                               struct active_slab *active, void **top, void **end)
{
    while (active->list && top != end)
        *top++ = take_list_head(cache, active);
    return top;
}

static slab_quick void **take_by_bits(const struct kmem_cache *cache, struct active_slab *active,
                                      void **top, void **end, unsigned shape)
{
    if (shape & SHAPE_ONE_WORD)
        return take_word(active->free, slab_address(active->slab), cache->stride, top, end);

    slab_word *word = active->free, *last = word + (cache->objects_per_slab - 1) / SLAB_WORD_BITS;
    char *first = slab_object(cache, active->slab, 0);

    for (size_t stride = cache->stride;; word++, first += SLAB_WORD_BITS * stride) {
        if (*word)
            top = take_word(word, first, stride, top, end);
        if (word == last || top == end)
            return top;
    }
}

static slab_quick void **take_active(const struct kmem_cache *cache, struct hart_cache *local,
                                     void **top, void **end, unsigned shape)
{
    void **first = top;

    top = shape_has_list(cache, shape) ? take_from_list(cache, &local->active, top, end)
                                       : take_by_bits(cache, &local->active, top, end, shape);
    EVENT(log_refill, cache, local, first, top);
    return top;
}

static slab_hot_loop void **take_rest_of_active(struct kmem_cache *cache, struct hart_cache *local,
                                                void **top, void **end)
{
    top = take_active(cache, local, top, end, SHAPE_ANY);
    local->has_active = top == end;
    return top;
}

// Choosing the next active slab. The one before has run dry.

// The caller holds the lock of the slab's node, unless the slab is nowhere, and then marks it full.
static slab_quick void activate(const struct kmem_cache *cache, struct hart_cache *local,
                                struct slab *slab, unsigned shape)
{
    struct active_slab *active = &local->active;

    active->slab = slab;
    if (shape_has_list(cache, shape))
        active->list = freelist_head(cache, slab);
    freeset_move(cache, slab, active->free);
    EVENT(log_activated, cache, local, slab);
}

// Activates a node's partial slabs in turn, but leaves it `left` of them. Another hart's slabs
// become this one's, or else each of their objects would go back through that hart's lock.
static slab_quick void **take_partial(struct kmem_cache *cache, struct hart_cache *local,
                                      struct slab_node *node, size_t left, void **top, void **end,
                                      unsigned shape)
{
    bool is_adopting = node != local->node && cache->has_hart_nodes;
    long full_place = is_adopting ? local->full_place : SLAB_FULL_AT(node->number);
    size_t adopted = 0;

    slab_lock_counted(&node->lock, local);
    for (struct slab *slab = node_next_slab(cache, node, left); slab;
         slab = top != end ? node_next_listed(node, left) : NULL) {
        if (slab != cache->in_cache)
            node_unlist(node, slab);
        if (is_adopting)
            EVENT(log_adopted, cache, local, slab, node);
        activate(cache, local, slab, shape);
        slab_copy_place(slab, full_place);
        if (is_adopting) {
            // From here on the other lock guards the slab, and its next holder must see all this.
            slab_release_short(&slab->place, full_place);
            adopted += slab != cache->in_cache;
        } else {
            slab_poke(slab->place, (int16_t)full_place);
        }
        top = take_active(cache, local, top, end, shape);
    }
    slab_port_unlock(&node->lock);
    local->has_active = top == end;
    if (adopted)
        tally_move(cache, node, local->node, adopted);
    return top;
}

static slab_hot_loop void **take_from_own_node(struct kmem_cache *__restrict cache,
                                               struct hart_cache *local, void **top, void **end)
{
    return take_partial(cache, local, local->node, 0, top, end, SHAPE_ONE_WORD | SHAPE_NO_LIST);
}

static slab_hot_loop void **take_from_any_node(struct kmem_cache *__restrict cache,
                                               struct hart_cache *local, struct slab_node *node,
                                               size_t left, void **top, void **end)
{
    return take_partial(cache, local, node, left, top, end, SHAPE_ANY);
}

static slab_never_inline void **activate_empty(struct kmem_cache *cache, struct hart_cache *local,
                                               struct slab *slab, void **top, void **end)
{
    EVENT(log_slab_made, cache, local, slab);
    freeset_init(cache, slab);
    activate(cache, local, slab, SHAPE_ANY);
    slab_set_place(slab, local->full_place);
    return take_rest_of_active(cache, local, top, end);
}

// No other hart knows of these slabs, so this takes no lock. One whose objects all fit in the slots
// need not stop as the active slab. Only the last of the list may fail to fit.
static slab_never_inline void **take_empty(struct kmem_cache *cache, struct hart_cache *local,
                                           struct slab *slab, void **top, void **end)
{
    for (struct slab *next; slab; slab = next) {
        size_t capacity = slab->capacity;

        next = slab->next;
        if (top + capacity > end || cache_is_logged(cache)) {
            top = activate_empty(cache, local, slab, top, end);
        } else {
            freeset_take_all(slab);
            slab_set_place(slab, local->full_place);
            top = take_neighbours(top, slab_object(cache, slab, 0), capacity, cache->stride);
        }
    }
    return top;
}

// The same, but quicker for as long as the slabs are all alike, and have one word of bits.
static slab_quick void **take_empty_quickly(struct kmem_cache *cache, struct hart_cache *local,
                                            struct slab *slab, void **top, void **end)
{
    size_t stride = cache->stride, capacity = cache->objects_per_slab;
    uintptr_t origin = slab_memory.origin;
    long place = local->full_place;

    if (!cache_has_shape(cache, SHAPE_ONE_WORD) || cache_is_logged(cache))
        return take_empty(cache, local, slab, top, end);

    slab_word all = ~(slab_word)0 >> (SLAB_WORD_BITS - capacity);

    for (; slab && slab->capacity == capacity && top + capacity <= end; slab = slab->next) {
        descriptors_of(slab)->taken[0] = all;
        slab_set_place(slab, place);
        top = take_neighbours(top, slab_page(origin, slab), capacity, stride);
    }
    return slab ? take_empty(cache, local, slab, top, end) : top;
}

static bool is_near(const struct hart_cache *local, const struct slab_node *node)
{
    return node && slab_port_hart_node(node->number) == slab_port_hart_node(local->hart);
}

static bool has_slabs_to_give(const struct hart_cache *local, const struct slab_node *node)
{
    return is_near(local, node) &&
           (node_is_crowded(node) || slab_peek(node->spare_count) > NODE_FEW_SLABS);
}

// Takes one more look at the node that the hart is watching, or moves on to the next that has slabs
// to give. Returns that node if its own hart has stayed away for long enough.
static struct slab_node *find_donor(const struct kmem_cache *cache, struct hart_cache *local)
{
    unsigned count = cache_node_count(cache);
    struct slab_node *node = cache_node(cache, local->donor.number);

    if (has_slabs_to_give(local, node) && slab_peek(node->trips) == local->donor.trips) {
        if (local->donor.looks == LOOKS_BEFORE_ADOPTING)
            return node;
        local->donor.looks++;
        return NULL;
    }
    local->donor.looks = 0;
    for (size_t left = slab_min(count, NODES_LOOKED_AT); left > 0; left--) {
        local->donor.number = (uint16_t)((local->donor.number + 1) % count);
        node = cache_node(cache, local->donor.number);
        if (has_slabs_to_give(local, node)) {
            local->donor.trips = slab_peek(node->trips);
            break;
        }
    }
    return NULL;
}

// The empty slabs that fill the slots. To split one costs more than to come back a little sooner.
static inline size_t slabs_for(const struct kmem_cache *cache, void **bottom, void **top,
                               void **end)
{
    size_t whole = (unsigned)(end - top) / cache->objects_per_slab;

    return whole == 0 && top - bottom <= end - top ? 1 : whole;
}

// Takes another node's partial slabs, all but `left`, or else its spare ones.
static void **take_from_other_node(struct kmem_cache *cache, struct hart_cache *local,
                                   struct slab_node *node, size_t left, void **bottom, void **end)
{
    void **top = take_from_any_node(cache, local, node, left, bottom, end);

    if (top != bottom || left == NO_LISTED_SLAB)
        return top;
    return take_empty(cache, local,
                      spares_take(cache, local, node, slabs_for(cache, top, top, end)), top, end);
}

// The in-cache slab serves any hart before that makes a slab.
static void **adopt(struct kmem_cache *cache, struct hart_cache *local, void **bottom, void **end)
{
    long place = slab_place(cache->in_cache);
    struct slab_node *node = place_is_full(place) ? NULL : cache_node(cache, place_node(place));

    if (is_near(local, node))
        return take_from_other_node(cache, local, node, NO_LISTED_SLAB, bottom, end);
    node = find_donor(cache, local);
    return node ? take_from_other_node(cache, local, node, NODE_FEW_SLABS, bottom, end) : bottom;
}

static void **grow(struct kmem_cache *cache, struct hart_cache *local, void **bottom, void **end)
{
    size_t count =
        slab_min(slabs_for(cache, bottom, bottom, end), 1 + local->grown / SLABS_PER_EXTRA_SLAB);

    return take_empty_quickly(cache, local, spares_grow(cache, local, count), bottom, end);
}

// The hart's own node has nothing.
static slab_never_inline void **take_from_elsewhere(struct kmem_cache *cache,
                                                    struct hart_cache *local, void **bottom,
                                                    void **end, enum slab_reach reach)
{
    void **top = cache->has_hart_nodes ? adopt(cache, local, bottom, end) : bottom;
    struct slab_node *node;

    if (top == bottom)
        top = grow(cache, local, bottom, end);
    if (reach == REACH_ANYWHERE)
        for_each_node (node, cache)
            if (top == bottom)
                top = take_from_other_node(cache, local, node, 0, bottom, end);
    return top;
}

slab_hot_loop void **active_refill(struct kmem_cache *cache, struct hart_cache *local,
                                   void **bottom, void **end, enum slab_reach reach)
{
    struct slab_node *node = local->node;
    void **top = local->has_active ? take_rest_of_active(cache, local, bottom, end) : bottom;
    size_t count;

    if (top != end && (slab_peek(node->partial_count) || node_has_in_cache(cache, node)))
        top = cache_has_shape(cache, SHAPE_ONE_WORD | SHAPE_NO_LIST)
                  ? take_from_own_node(cache, local, top, end)
                  : take_from_any_node(cache, local, node, 0, top, end);
    if (top != end && slab_peek(node->spare_count) && (count = slabs_for(cache, bottom, top, end)))
        top = take_empty_quickly(cache, local, spares_take(cache, local, node, count), top, end);
    if (top == bottom)
        top = take_from_elsewhere(cache, local, bottom, end, reach);
    local->taken += top - bottom;
    node_note_trip(cache, node);
    return top;
}

// With no magazine, each call comes to the active slab.

static slab_quick void *take_bit(const struct kmem_cache *cache, struct hart_cache *local,
                                 size_t word, size_t bit)
{
    local->active.free[word] ^= bit_for(bit);
    return count_miss(local, slab_object(cache, local->active.slab, word * SLAB_WORD_BITS + bit));
}

static slab_never_inline void *take_bit_at_random(const struct kmem_cache *cache,
                                                  struct hart_cache *local, size_t word)
{
    return take_bit(cache, local, word, freeset_pick(local, local->active.free[word]));
}

static slab_never_inline void *alloc_from_next_slab(struct kmem_cache *cache,
                                                    struct hart_cache *local, enum slab_reach reach)
{
    struct active_slab *active = &local->active;
    void *object;

    if (active_refill(cache, local, &object, &object + 1, reach) == &object)
        return NULL;
    share_open(local);
    if (!(cache->flags & KMEM_RANDOM_ORDER) || slab_of(object) != active->slab) {
        COUNT(local, misses, 1);
        return object;
    }

    // A lone object cannot be shuffled, so it goes back, and one is picked.
    size_t word = (size_t)slab_index_of(cache, active->slab, object) / SLAB_WORD_BITS;

    active_free(cache, local, object);
    return take_bit_at_random(cache, local, word);
}

static slab_never_inline void *alloc_from_list(struct kmem_cache *cache, struct hart_cache *local,
                                               enum slab_reach reach)
{
    return local->active.list ? count_miss(local, take_list_head(cache, &local->active))
                              : alloc_from_next_slab(cache, local, reach);
}

slab_frameless void *active_alloc(struct kmem_cache *cache, struct hart_cache *local,
                                  enum slab_reach reach)
{
    if (cache_has_list(cache))
        return alloc_from_list(cache, local, reach);
    for (size_t word = 0; word < SLAB_MAX_WORDS; word++) {
        slab_word bits = local->active.free[word];

        if (bits && slab_unlikely(cache->flags & KMEM_RANDOM_ORDER))
            return take_bit_at_random(cache, local, word);
        if (bits)
            return take_bit(cache, local, word, lowest_bit(bits));
    }
    return alloc_from_next_slab(cache, local, reach);
}

// The slab may have been released since the hart took its last object, and even made again. That
// does no harm, since its node counts this object as taken either way.
slab_frameless void active_free(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    struct active_slab *active = &local->active;
    struct slab *slab = active->slab;

    if (cache_at(object) != cache || slab_of(object) != slab || slab_place(slab) == SLAB_NOWHERE) {
        return_to_node(cache, local, object);
        return;
    }

    long index = slab_index_of(cache, slab, object);

    if (index < (long)slab_first_index(cache, slab) || has_bit(active->free, (size_t)index)) {
        report_bad_free(cache, object, NULL);
        return;
    }
    active->free[(size_t)index / SLAB_WORD_BITS] |= bit_for((size_t)index);
    if (cache_has_list(cache)) {
        *(void **)object = active->list;
        active->list = object;
    }
    local->taken--;
}

void active_flush(struct kmem_cache *cache, struct hart_cache *local)
{
    struct active_slab *active = &local->active;

    EVENT(log_retired, cache, local);
    for (size_t word = 0; word < SLAB_MAX_WORDS; word++) {
        if (active->free[word])
            drain_bits(cache, local, active->slab, word, active->free[word]);
        active->free[word] = 0;
    }
    active->slab = active->list = NULL;
    local->has_active = false;
}
