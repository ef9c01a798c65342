// The node: a lock, and a list of the slabs that have a free object. A full slab is on no list
// until an object comes back, and the in-cache slab is on none at all.
//
// These are the steps that the layers above take while they hold a node's lock.
#pragma once

#include "kernel/slab/freeset.h"
#include "kernel/slab/layers.h"

// A node with more partial slabs than this is *crowded*. Its objects lie thinly, so its hart tests
// each free, and other harts may adopt its slabs.
#define NODE_FEW_SLABS 4

// Tells other harts that this one has a use for its node's slabs.
static inline void node_note_trip(const struct kmem_cache *cache, struct slab_node *node)
{
    if (cache->has_hart_nodes)
        slab_poke(node->trips, (uint8_t)(node->trips + 1));
}

// Without the lock, this and the next are hints.
static inline bool node_is_crowded(const struct slab_node *node)
{
    return slab_peek(node->partial_count) > NODE_FEW_SLABS;
}

static inline bool node_has_in_cache(const struct kmem_cache *cache, const struct slab_node *node)
{
    return slab_place(cache->in_cache) == SLAB_PARTIAL_AT(node->number);
}

// The later pages' copies are for the fast path's test. A slab of one object has no use for them.
static slab_quick void slab_copy_place(struct slab *slab, long place)
{
    if (slab_unlikely(slab->page_count > 1) && slab->capacity > 1)
        for (size_t page = 1; page < slab->page_count; page++)
            slab_poke(descriptors_of(slab)[page].slab.place, (int16_t)place);
}

static slab_quick void slab_set_place(struct slab *slab, long place)
{
    slab_copy_place(slab, place);
    slab_poke(slab->place, (int16_t)place);
}

// The first slab on the list, if that is longer than `left`; or else NULL.
static inline struct slab *node_next_listed(struct slab_node *node, size_t left)
{
    return node->partial_count > left ? list_first_entry(&node->partial, struct slab, link) : NULL;
}

// The same, but the in-cache slab goes first.
static inline struct slab *node_next_slab(const struct kmem_cache *cache, struct slab_node *node,
                                          size_t left)
{
    return node_has_in_cache(cache, node) ? cache->in_cache : node_next_listed(node, left);
}

static inline void node_list(struct slab_node *node, struct slab *slab)
{
    list_add(&slab->link, &node->partial);
    slab_poke(node->partial_count, node->partial_count + 1);
}

static inline void node_unlist(struct slab_node *node, struct slab *slab)
{
    list_del(&slab->link);
    slab_poke(node->partial_count, node->partial_count - 1);
}

// Locks the node and returns its next slab; or else NULL, with no lock held.
static slab_quick struct slab *node_lock_next_slab(const struct kmem_cache *cache,
                                                   struct hart_cache *local, struct slab_node *node)
{
    slab_lock_counted(&node->lock, local);

    struct slab *slab = node_next_slab(cache, node, 0);

    if (slab_unlikely(!slab))
        slab_port_unlock(&node->lock);
    return slab;
}

// A slab's last free object has been taken.
static slab_quick void node_note_full(const struct kmem_cache *cache, struct slab_node *node,
                                      struct slab *slab)
{
    if (slab != cache->in_cache)
        node_unlist(node, slab);
    slab_set_place(slab, SLAB_FULL_AT(node->number));
}

// Takes the first object of a slab's free list.
static slab_quick void *node_take_head(const struct kmem_cache *cache, struct slab_node *node,
                                       struct slab *slab, unsigned shape)
{
    size_t index = slab->first_free;
    slab_word *word = shape & SHAPE_ONE_WORD ? descriptors_of(slab)->taken
                                             : freeset_words(slab) + index / SLAB_WORD_BITS;
    slab_word taken = *word;
    void *object = freelist_head(cache, slab), *next = *(void **)object;

    if (slab_unlikely(taken & bit_for(index)))
        freelist_broken(cache, slab);
    if (next)
        slab->first_free = (uint16_t)freelist_index(cache, slab, next);
    else
        node_note_full(cache, node, slab);
    *word = taken | bit_for(index);
    return object;
}

// The course's release rule, for a node that harts share: it keeps an empty slab only if that makes
// at most MP2_MIN_AVAIL_SLAB on its list. The slab goes last, so that it stays empty if it can.
static inline bool node_keeps_empty(struct slab_node *node, struct slab *slab)
{
    if (node->partial_count >= MP2_MIN_AVAIL_SLAB)
        return false;
    node_list(node, slab);
    list_move_tail(&slab->link, &node->partial);
    return true;
}

// A visit to a node, to give objects back. It has what each step needs, so that a loop over many
// objects keeps that in registers.
struct visit {
    struct slab_node *node;
    struct slab *in_cache;
    long partial_place;
    bool is_shared;
    bool is_one_page;          // of every slab, if that is known when compiling
    struct slab_chain emptied; // slabs that have left the node
};

static slab_quick struct visit visit_begin(const struct kmem_cache *cache, struct hart_cache *local,
                                           struct slab_node *node, unsigned shape)
{
    slab_lock_counted(&node->lock, local);
    return (struct visit){.node = node,
                          .in_cache = cache->in_cache,
                          .partial_place = SLAB_PARTIAL_AT((long)node->number),
                          .is_shared = !cache->has_hart_nodes,
                          .is_one_page = shape & SHAPE_ONE_PAGE};
}

// Only once the lock is dropped do the empty slabs go on.
static slab_quick void visit_end(struct kmem_cache *cache, struct hart_cache *local,
                                 struct visit *visit)
{
    slab_port_unlock(&visit->node->lock);
    if (visit->emptied.count)
        spares_put(cache, local, visit->node, visit->emptied.first, visit->emptied.last,
                   visit->emptied.count);
}

static slab_quick void mark_partial(const struct visit *visit, struct slab *slab)
{
    if (!visit->is_one_page)
        slab_copy_place(slab, visit->partial_place);
    slab_poke(slab->place, (int16_t)visit->partial_place);
}

// A full slab has got objects back.
static slab_quick void node_note_partial(const struct visit *visit, struct slab *slab)
{
    mark_partial(visit, slab);
    if (slab_likely(slab != visit->in_cache))
        node_list(visit->node, slab);
}

// An empty slab that is on no list leaves the node.
static slab_quick void node_drop_empty(struct visit *visit, struct slab *slab)
{
    slab_poke(slab->place, SLAB_NOWHERE);
    chain_push(&visit->emptied, slab);
}

// A slab has got the last of its objects back. Returns whether the node keeps it.
static slab_quick bool node_note_empty(struct visit *visit, struct slab *slab, bool was_full)
{
    if (slab_likely(slab != visit->in_cache)) {
        if (!was_full)
            node_unlist(visit->node, slab);
        if (slab_likely(!visit->is_shared) || !node_keeps_empty(visit->node, slab)) {
            node_drop_empty(visit, slab);
            return false;
        }
    }
    mark_partial(visit, slab);
    return true;
}
