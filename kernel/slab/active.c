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

// A smaller magazine's refills are too short for a shuffle to hide their order.
#define FEWEST_SHUFFLED 32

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

static slab_never_inline void **take_from_list(const struct kmem_cache *cache,
                                               struct active_slab *active, void **top, void **end)
{
    while (active->list && top != end)
        *top++ = freelist_take_active(cache, active);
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

// Whether a random order has to begin with the choice of objects from the slab.
static inline bool picks_at_random(const struct kmem_cache *cache)
{
    return slab_unlikely(cache->flags & KMEM_RANDOM_ORDER) &&
           cache->magazine_size < FEWEST_SHUFFLED;
}

static slab_never_inline void **take_at_random(const struct kmem_cache *cache,
                                               struct hart_cache *local, void **top, void **end)
{
    struct active_slab *active = &local->active;

    for (size_t word = 0; word < SLAB_MAX_WORDS; word++) {
        while (active->free[word] && top != end) {
            size_t bit = freeset_pick(local, active->free[word]);

            active->free[word] ^= bit_for(bit);
            *top++ = slab_object(cache, active->slab, word * SLAB_WORD_BITS + bit);
        }
    }
    return top;
}

static slab_quick void **take_active(const struct kmem_cache *cache, struct hart_cache *local,
                                     void **top, void **end, unsigned shape)
{
    void **first = top;

    if (shape_has_list(cache, shape))
        top = take_from_list(cache, &local->active, top, end);
    else if (shape == SHAPE_ANY && picks_at_random(cache))
        top = take_at_random(cache, local, top, end);
    else
        top = take_by_bits(cache, &local->active, top, end, shape);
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
static slab_quick void **take_partial_shaped(struct kmem_cache *cache, struct hart_cache *local,
                                             struct slab_node *node, size_t left, void **top,
                                             void **end, unsigned shape)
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

static slab_hot_loop void **take_partial(struct kmem_cache *cache, struct hart_cache *local,
                                         struct slab_node *node, size_t left, void **top,
                                         void **end)
{
    const unsigned usual = SHAPE_ONE_WORD | SHAPE_NO_LIST;

    if (node == local->node && cache_has_shape(cache, usual) && !picks_at_random(cache))
        return take_partial_shaped(cache, local, node, left, top, end, usual);
    return take_partial_shaped(cache, local, node, left, top, end, SHAPE_ANY);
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

// No other hart knows of these slabs, so this takes no lock. One whose objects all fit in the
// magazine need not stop as the active slab. Only the last of the list may fail to fit.
static slab_quick void **take_empty_shaped(struct kmem_cache *cache, struct hart_cache *local,
                                           struct slab *slab, void **top, void **end,
                                           unsigned shape)
{
    size_t stride = cache->stride, capacity = cache->objects_per_slab;
    size_t first_offset = shape & SHAPE_ONE_WORD ? 0 : cache->first_offset;
    uintptr_t origin = slab_memory.origin;
    long place = local->full_place;
    void **whole_end = cache_has_magazines(cache) && !cache_is_logged(cache) ? end : top;

    for (struct slab *next; slab; slab = next) {
        next = slab->next;
        if (slab_unlikely(slab->capacity != capacity || top + capacity > whole_end)) {
            top = activate_empty(cache, local, slab, top, end);
        } else {
            freeset_take_all(slab, capacity, shape);
            slab_set_place(slab, place);
            top = take_neighbours(top, slab_page(origin, slab) + first_offset, capacity, stride);
        }
    }
    return top;
}

static slab_hot_loop void **take_empty(struct kmem_cache *cache, struct hart_cache *local,
                                       struct slab *slabs, void **top, void **end)
{
    if (cache_has_shape(cache, SHAPE_ONE_WORD))
        return take_empty_shaped(cache, local, slabs, top, end, SHAPE_ONE_WORD);
    return take_empty_shaped(cache, local, slabs, top, end, SHAPE_ANY);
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
    void **top = take_partial(cache, local, node, left, bottom, end);

    if (top != bottom || left == NO_LISTED_SLAB)
        return top;
    return take_empty(cache, local,
                      spares_take(cache, local, node, slabs_for(cache, top, top, end)), top, end);
}

// The in-cache slab serves any hart before that makes a slab.
static void **adopt(struct kmem_cache *cache, struct hart_cache *local, void **bottom, void **end)
{
    struct slab_node *node = adopt_find_in_cache(cache, local);

    if (node)
        return take_from_other_node(cache, local, node, NO_LISTED_SLAB, bottom, end);
    node = adopt_find_donor(cache, local);
    return node ? take_from_other_node(cache, local, node, NODE_FEW_SLABS, bottom, end) : bottom;
}

static void **grow(struct kmem_cache *cache, struct hart_cache *local, void **bottom, void **end)
{
    size_t count =
        slab_min(slabs_for(cache, bottom, bottom, end), 1 + local->grown / SLABS_PER_EXTRA_SLAB);

    return take_empty(cache, local, spares_grow(cache, local, count), bottom, end);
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
        top = take_partial(cache, local, node, 0, top, end);
    if (top != end && slab_peek(node->spare_count) && (count = slabs_for(cache, bottom, top, end)))
        top = take_empty(cache, local, spares_take(cache, local, node, count), top, end);
    if (top == bottom)
        top = take_from_elsewhere(cache, local, bottom, end, reach);
    local->taken += top - bottom;
    node_note_trip(cache, node);
    return top;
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
