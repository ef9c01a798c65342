// Spare slabs: empty ones that a hart keeps, so that its next burst needs no page allocator.
//
// Whoever empties a slab puts it among the spares of the slab's own node, so a producer gets back
// what its consumer frees. All of one hart's spares are behind one lock and under one bound. Any
// hart may take that lock, so nothing waits for an idle one.
//
// A destructor is the user's code, and no free runs one. So a slab that has destructors is always
// kept, outside the bound, until a trim, a shrink or a shortage takes it.

#include "kernel/slab/layers.h"

#define MOST_SPARE_PAGES (SLAB_DEPOT_BYTES / SLAB_PAGE_SIZE)

// A hart that keeps more than this pays for each new slab with spares of its other caches. So one
// size's memory serves the next, and a few sizes can still take turns.
#define KEPT_WHILE_GROWING (MOST_SPARE_PAGES / 4)

struct slab_hart slab_harts[SLAB_MAX_HARTS];

// The caller of the next three holds the hart's lock.

static slab_quick void push_spares(const struct kmem_cache *cache, struct slab_node *node,
                                   struct slab_chain slabs)
{
    struct slab_hart *hart = node->hart;

    if (!cache->destruct) {
        if (hart->spare_pages == 0) // so that a hart that is never used needs no setting up
            list_init(&hart->nodes);
        if (!node->spares)
            list_add_tail(&node->link, &hart->nodes);
        slab_poke(hart->spare_pages, hart->spare_pages + slabs.count * cache->pages_per_slab);
    }
    slabs.last->next = node->spares;
    node->spares = slabs.first;
    slab_poke(node->spare_count, node->spare_count + (unsigned)slabs.count);
}

static slab_quick struct slab *pop_spares(const struct kmem_cache *cache, struct slab_node *node,
                                          size_t wanted)
{
    size_t count = slab_min(wanted, node->spare_count), left = node->spare_count - count;
    struct slab_hart *hart = node->hart;
    struct slab *first = node->spares, *last = first;

    if (count == 0)
        return NULL;
    for (size_t i = 1; i < count; i++)
        last = last->next;
    node->spares = last->next;
    last->next = NULL;
    slab_poke(node->spare_count, (unsigned)left);
    if (node->unneeded > left) {
        node->unneeded = (unsigned)left;
        slab_poke(node->surplus, (unsigned)slab_min(node->surplus, left));
    }
    if (left == 0)
        node->seen_by = 0;
    if (!cache->destruct) {
        if (left == 0)
            list_del(&node->link);
        slab_poke(hart->spare_pages, hart->spare_pages - count * cache->pages_per_slab);
    }
    return first;
}

// Whether `count` more spares stay within the cache's depot, and within the hart's bound.
static inline bool has_room(const struct kmem_cache *cache, const struct slab_node *node,
                            size_t count)
{
    size_t pages = count * cache->pages_per_slab;
    size_t depot_pages = (size_t)cache->depot_size * SLAB_DEPOT_UNIT / SLAB_PAGE_SIZE;

    return cache->destruct ||
           ((size_t)node->spare_count * cache->pages_per_slab + pages <= depot_pages &&
            node->hart->spare_pages + pages <= MOST_SPARE_PAGES);
}

static void release_spares(struct kmem_cache *cache, unsigned hart, struct slab_node *node,
                           struct slab *slabs)
{
    tally_remove(cache, hart, node, slabs);
    slabs_release(cache, hart, slabs);
}

void spares_put(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node,
                struct slab *first, struct slab *last, size_t count)
{
    struct slab_chain slabs = {first, last, count};
    struct slab *unwanted = first;

    if (cache->has_hart_nodes || cache->destruct) {
        struct slab_lock *lock = &node->hart->lock;

        slab_lock_counted(lock, local);
        for (unwanted = NULL; slabs.count > 0 && !has_room(cache, node, slabs.count);
             slabs.count--) {
            struct slab *slab = slabs.first;

            slabs.first = slab->next;
            slab->next = unwanted;
            unwanted = slab;
        }
        if (slabs.count > 0)
            push_spares(cache, node, slabs);
        slab_port_unlock(lock);
        if (slab_unlikely(!local->is_open))
            slab_port_request_trim(); // an open share has asked for one
    }
    local->has_released = unwanted != NULL;
    if (unwanted)
        release_spares(cache, local->hart, node, unwanted);
}

void spares_add_new(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab)
{
    struct slab_lock *lock = &local->node->hart->lock;
    struct slab_chain slabs = {0};

    chain_push(&slabs, slab);
    tally_add(cache, local, slab);
    slab_lock_counted(lock, local);
    push_spares(cache, local->node, slabs);
    slab_port_unlock(lock);
    slab_port_request_trim();
}

struct slab *spares_take(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node,
                         size_t count)
{
    struct slab_lock *lock = &node->hart->lock;

    slab_lock_counted(lock, local);

    size_t taken = slab_min(count, node->spare_count);
    struct slab *slabs = pop_spares(cache, node, taken);

    slab_port_unlock(lock);
    if (slab_unlikely(node != local->node) && slabs)
        tally_move(cache, node, local->node, taken);
    return slabs;
}

// Releases about `pages` of the spares that the hart has had longest. Those of a cache with its own
// source would serve no other, and go to the back of the queue.
static void make_way(struct hart_cache *local, size_t pages)
{
    struct slab_hart *hart = &slab_harts[local->hart];

    slab_lock_counted(&hart->lock, local);
    if (hart->spare_pages == 0) {
        slab_port_unlock(&hart->lock);
        return;
    }

    struct slab_node *oldest = list_first_entry(&hart->nodes, struct slab_node, link);
    struct kmem_cache *its_cache = descriptors_of(oldest->spares)->cache;
    struct slab *slabs = NULL;

    if (its_cache->source)
        list_move_tail(&oldest->link, &hart->nodes);
    else
        slabs = pop_spares(its_cache, oldest, 1 + (pages - 1) / its_cache->pages_per_slab);
    slab_port_unlock(&hart->lock);
    if (slabs)
        release_spares(its_cache, local->hart, oldest, slabs);
}

struct slab *spares_make(struct kmem_cache *cache, struct hart_cache *local, size_t count)
{
    if (slab_peek(slab_harts[local->hart].spare_pages) > KEPT_WHILE_GROWING && !cache->source)
        make_way(local, count * cache->pages_per_slab);
    return slabs_make(cache, local->hart, count);
}

struct slab *spares_grow(struct kmem_cache *cache, struct hart_cache *local, size_t count)
{
    struct slab *slabs = cache->construct ? NULL : spares_make(cache, local, count);

    if (slabs)
        tally_add(cache, local, slabs);
    return slabs;
}

// Any hart may trim any node, but only a hart that comes a second time knows that a whole period
// has gone by.
void spares_age(struct slab_node *node, uint32_t trimmers)
{
    if (slab_peek(node->spare_count) == 0)
        return;
    (void)slab_port_lock(&node->hart->lock);
    if (node->seen_by & trimmers) {
        slab_poke(node->surplus, node->unneeded);
        node->seen_by = 0;
    }
    if (node->seen_by == 0)
        node->unneeded = node->spare_count;
    node->seen_by |= trimmers;
    slab_port_unlock(&node->hart->lock);
}

void spares_give_up(struct slab_node *node)
{
    node->surplus = node->unneeded = node->spare_count;
}

struct slab *spares_take_surplus(struct kmem_cache *cache, unsigned hart, size_t count)
{
    struct slab_node *node;

    for_each_node (node, cache) {
        if (slab_peek(node->surplus) == 0)
            continue;
        (void)slab_port_lock(&node->hart->lock);

        size_t due = slab_min(count, node->surplus);

        slab_poke(node->surplus, node->surplus - (unsigned)due);
        node->unneeded -= (unsigned)due;

        struct slab *slabs = pop_spares(cache, node, due);

        slab_port_unlock(&node->hart->lock);
        if (slabs) {
            tally_remove(cache, hart, node, slabs);
            return slabs;
        }
    }
    return NULL;
}
