// A node with no layer in front of it: the textbook slab allocator, and the locked policy. Each
// allocation takes one object under the node's lock, and drain_one() puts one back.

#include "kernel/slab/node.h"

void node_init(struct slab_node *node, unsigned number)
{
    __builtin_memset(node, 0, sizeof(*node));
    list_init(&node->partial);
    node->number = (uint16_t)number;

    // A node that harts share has spares only for constructors and destructors. Any lock will do.
    node->hart = &slab_harts[number % SLAB_MAX_HARTS];
}

// Takes an object from a slab that has one. The caller holds the node's lock.
static void *take_a_bit(const struct kmem_cache *cache, struct hart_cache *local,
                        struct slab_node *node, struct slab *slab)
{
    size_t word = 0, words = words_for(slab->capacity);
    slab_word bits;

    while (!(bits = freeset_free_bits(cache, slab, word)))
        word++;

    size_t index = word * SLAB_WORD_BITS + freeset_pick(local, bits);

    freeset_words(slab)[word] |= bit_for(index);
    for (bits ^= bit_for(index); !bits && ++word < words;)
        bits = freeset_free_bits(cache, slab, word);
    if (!bits)
        node_note_full(cache, node, slab);
    return slab_object(cache, slab, index);
}

static void *take_and_unlock(const struct kmem_cache *cache, struct hart_cache *local,
                             struct slab_node *node, struct slab *slab)
{
    void *object = cache_has_list(cache) ? node_take_head(cache, node, slab, SHAPE_ANY)
                                         : take_a_bit(cache, local, node, slab);

    slab_port_unlock(&node->lock);
    return count_miss(local, object);
}

// A slab is made, and its free list built, outside the lock.
void *node_alloc_elsewhere(struct kmem_cache *cache, struct hart_cache *local,
                           enum slab_reach reach)
{
    struct slab_node *node = local->node;
    struct slab *slab = slab_peek(node->spare_count) ? spares_take(cache, local, node, 1) : NULL;

    if (!slab)
        slab = spares_grow(cache, local, 1);
    for_each_node (node, cache) {
        if (slab || reach == REACH_NEAR)
            break;
        if ((slab = node_lock_next_slab(cache, local, node)))
            return take_and_unlock(cache, local, node, slab);
        slab = spares_take(cache, local, node, 1);
    }
    if (!slab)
        return NULL;
    EVENT(log_slab_made, cache, local, slab);
    freeset_init(cache, slab);

    struct visit visit = visit_begin(cache, local, local->node, SHAPE_ANY);

    node_note_partial(&visit, slab);
    return take_and_unlock(cache, local, local->node, slab);
}

void *node_alloc(struct kmem_cache *cache, struct hart_cache *local, enum slab_reach reach)
{
    struct slab *slab = node_lock_next_slab(cache, local, local->node);

    if (slab_unlikely(!slab))
        return node_alloc_elsewhere(cache, local, reach);
    return take_and_unlock(cache, local, local->node, slab);
}

void node_shrink(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node)
{
    struct visit visit = visit_begin(cache, local, node, SHAPE_ANY);
    struct slab *last;

    while (!list_empty(&node->partial) &&
           slab_is_empty(last = list_entry(node->partial.prev, struct slab, link))) {
        node_unlist(node, last);
        node_drop_empty(&visit, last);
        EVENT(log_slab_released, cache, last);
    }
    visit_end(cache, local, &visit);
}
