// Adoption: a load that moves to another hart must not leave its memory behind. So before a hart
// makes a slab, it looks for a node that has many, and whose own hart has stopped using them.

#include "kernel/slab/node.h"

// A hart that is about to grow looks at so many nodes, and next time goes on from there.
#define NODES_LOOKED_AT 8

// It adopts from a node once that node's own hart has made no trip during so many looks. A hart
// that is in the middle of a burst will need its slabs again.
#define LOOKS_BEFORE_ADOPTING 4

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
// to give.
struct slab_node *adopt_find_donor(const struct kmem_cache *cache, struct hart_cache *local)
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

struct slab_node *adopt_find_in_cache(const struct kmem_cache *cache,
                                      const struct hart_cache *local)
{
    long place = slab_place(cache->in_cache);
    struct slab_node *node = place_is_full(place) ? NULL : cache_node(cache, place_node(place));

    return is_near(local, node) ? node : NULL;
}
