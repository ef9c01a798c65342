// A cache with no magazine. Each call then comes directly to the active slab, as in Linux's SLUB:
// an allocation takes one of its objects, and a free puts one back. Neither needs a lock. An object
// of any other slab goes to its node.

#include "kernel/slab/layers.h"
#include "kernel/slab/spot.h"
#include "kernel/slab/watch/debug.h"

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
    void *object;

    if (active_refill(cache, local, &object, &object + 1, reach) == &object)
        return NULL;
    share_open(local);
    COUNT(local, misses, 1);
    return object;
}

static slab_never_inline slab_frameless void *
alloc_by_bits(struct kmem_cache *cache, struct hart_cache *local, enum slab_reach reach)
{
    for (size_t word = 0; word < SLAB_MAX_WORDS; word++) {
        slab_word bits = local->active.free[word];

        if (bits && slab_unlikely(cache->flags & KMEM_RANDOM_ORDER))
            return take_bit_at_random(cache, local, word);
        if (bits)
            return take_bit(cache, local, word, lowest_bit(bits));
    }
    return alloc_from_next_slab(cache, local, reach);
}

slab_frameless void *direct_alloc(struct kmem_cache *cache, struct hart_cache *local,
                                  enum slab_reach reach)
{
    if (local->active.list)
        return count_miss(local, freelist_take_active(cache, &local->active));
    return alloc_by_bits(cache, local, reach);
}

// The slab may have been released since the hart took its last object, and even made again. That
// does no harm, since its node counts this object as taken either way. If the node has any free
// object of the slab, this may be a second free of one, which only the node can tell.
slab_frameless void direct_free(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    struct active_slab *active = &local->active;
    struct ruler ruler = ruler_for(cache);
    struct spot spot;

    if (!find_spot(&ruler, SHAPE_ANY, object, &spot) || spot.slab != active->slab ||
        !place_is_full(slab_place(spot.slab))) {
        return_to_node(cache, local, object);
    } else if (spot.index < slab_first_index(cache, spot.slab) ||
               has_bit(active->free, spot.index)) {
        report_bad_free(cache, object, NULL);
    } else {
        active->free[spot.index / SLAB_WORD_BITS] |= bit_for(spot.index);
        local->taken--;
        if (cache_has_list(cache)) {
            *(void **)object = active->list;
            active->list = object;
        }
    }
}
