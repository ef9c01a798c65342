// Free lists: how one free object points to the next, and the first list of a new slab.

#include "kernel/slab/layers.h"
#include "kernel/slab/watch/debug.h"

// A short link counts in eights, and so spans 256 KiB each way.
#define SHORT_LINK_UNIT SLAB_MIN_ALIGN

#define HALF_A_WORD (4 * sizeof(uintptr_t)) // in bits

// Mixing in the link's own address keeps a link that is copied elsewhere from decoding.
static uintptr_t link_mask(const struct kmem_cache *cache, const void *link)
{
    return cache->link_key ^ ((uintptr_t)link << HALF_A_WORD | (uintptr_t)link >> HALF_A_WORD);
}

inline void *link_decode(const struct kmem_cache *cache, void *object)
{
    void *link = (char *)object + cache->link_offset;

    if (cache->link_kind <= SLAB_LINK_AFTER)
        return *(void **)link;
    if (cache->link_kind == SLAB_LINK_SHORT) {
        ptrdiff_t distance = *(int16_t *)link;

        return distance ? (char *)object + distance * SHORT_LINK_UNIT : NULL;
    }
    return (void *)(*(uintptr_t *)link ^ link_mask(cache, link));
}

void *freelist_next(const struct kmem_cache *cache, void *object)
{
    void *next = link_decode(cache, object);

    if (cache->link_kind == SLAB_LINK_CHECKED && next &&
        slab_object_offset(cache, slab_of(object), next) != 0)
        debug_report_bad_link(cache, object);
    return next;
}

void *chain_decode(const struct kmem_cache *cache, void *object)
{
    void *next = link_decode(cache, object);

    if (cache->link_kind == SLAB_LINK_CHECKED && next && !cache_of_object(next))
        debug_report_bad_link(cache, object);
    return next;
}

void freelist_set_next(const struct kmem_cache *cache, void *object, void *next)
{
    void *link = (char *)object + cache->link_offset;

    if (cache->link_kind <= SLAB_LINK_AFTER)
        *(void **)link = next;
    else if (cache->link_kind == SLAB_LINK_SHORT)
        *(int16_t *)link = (int16_t)(next ? ((char *)next - (char *)object) / SHORT_LINK_UNIT : 0);
    else
        *(uintptr_t *)link = (uintptr_t)next ^ link_mask(cache, link);
}

// A number below `bound`, from a linear congruential generator's better half.
static size_t random_below(uint64_t *state, size_t bound)
{
    *state = *state * 6364136223846793005ULL + 1;
    return (size_t)((*state >> 32) * bound >> 32);
}

// Inserts each object at a random place among those before it, which makes every order equally
// likely and needs no scratch memory.
static void *build_shuffled(const struct kmem_cache *cache, char *first, unsigned count)
{
    uint64_t state = cache->link_key ^ (uintptr_t)first * 0x9e3779b97f4a7c15ULL;
    void *head = NULL;

    for (size_t i = 0; i < count; i++) {
        char *object = first + i * cache->stride;
        char *before = first + random_below(&state, i + 1) * cache->stride;

        if (before == object) {
            freelist_set_next(cache, object, head);
            head = object;
        } else {
            freelist_set_next(cache, object, freelist_next(cache, before));
            freelist_set_next(cache, before, object);
        }
    }
    return head;
}

void *freelist_build(const struct kmem_cache *cache, char *first, unsigned count)
{
    size_t stride = cache->stride;
    char *last = first + (count - 1) * stride;

    if (cache->flags & KMEM_RANDOM_ORDER)
        return build_shuffled(cache, first, count);
    if (link_is_first_word(cache)) {
        for (char *object = first; object != last; object += stride)
            *(void **)object = object + stride;
    } else {
        for (size_t i = 1; i < count; i++)
            freelist_set_next(cache, &first[(i - 1) * stride], &first[i * stride]);
    }
    freelist_set_next(cache, last, NULL);
    return first;
}
