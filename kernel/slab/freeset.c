// The longer work on free sets: a new slab's, free lists, and the random order.

#include "kernel/slab/freeset.h"

// See lowest_bit().
const uint8_t slab_shift_of[64] = {0,  1,  2,  7,  3,  13, 8,  19, 4,  25, 14, 28, 9,  34, 20, 40,
                                   5,  17, 26, 38, 15, 46, 29, 48, 10, 31, 35, 54, 21, 50, 41, 57,
                                   63, 6,  12, 18, 24, 27, 33, 39, 16, 37, 45, 47, 30, 53, 49, 56,
                                   62, 11, 23, 32, 36, 44, 52, 55, 61, 22, 43, 51, 60, 42, 59, 58};

void freeset_init(const struct kmem_cache *cache, struct slab *slab)
{
    slab_word *taken = freeset_words(slab);
    void *head = NULL;

    for (size_t word = 0; word < words_for(slab->capacity); word++)
        taken[word] = 0;
    if (!cache_has_list(cache))
        return;

    slab->first_free = (uint16_t)slab_first_index(cache, slab);

    char *first = slab_object(cache, slab, slab->first_free);
    size_t stride = cache->stride;

    for (char *object = slab_object(cache, slab, slab->capacity); object != first; head = object) {
        object -= stride;
        *(void **)object = head;
    }
}

void freelist_push_all(const struct kmem_cache *cache, struct slab *slab, size_t word,
                       slab_word bits, bool was_full)
{
    for (; bits; bits &= bits - 1, was_full = false) {
        size_t index = word * SLAB_WORD_BITS + lowest_bit(bits);

        freelist_push(cache, slab, slab_object(cache, slab, index), index, was_full);
    }
}

void freelist_broken(const struct kmem_cache *cache, const struct slab *slab)
{
    if (SLAB_WATCH) {
        slab_port_log_begin();
        slab_printf(
            "[slab] BUG in cache %s: the link in a free object of slab %p was overwritten\n",
            cache->name, slab_address(slab));
        slab_port_log_end();
    }
    slab_port_panic("corrupt slab free list");
    __builtin_unreachable();
}

// The state of a multiplicative generator, which must be odd.
static uint64_t random_state(const struct hart_cache *local)
{
    return (slab_harts[local->hart].random + slab_peek(slab_settings.random_key)) | 1;
}

// A number below `bound`, from the better half of the next state.
static slab_quick size_t random_below(uint64_t *state, size_t bound)
{
    *state *= 6364136223846793005ULL;
    return (size_t)((*state >> 32) * bound >> 32);
}

size_t freeset_pick(const struct hart_cache *local, slab_word bits)
{
    if (!(local->cache->flags & KMEM_RANDOM_ORDER))
        return lowest_bit(bits);

    uint64_t state = random_state(local);
    size_t from = random_below(&state, slab_min(local->cache->objects_per_slab, SLAB_WORD_BITS));
    slab_word later = bits & -bit_for(from);

    slab_harts[local->hart].random = state;
    return lowest_bit(later ? later : bits);
}

// This is Fisher and Yates's shuffle.
void freeset_shuffle(const struct hart_cache *local, void **objects, size_t count)
{
    uint64_t state = random_state(local);

#pragma GCC unroll 4
    for (; count > 1; count--) {
        void **chosen = &objects[random_below(&state, count)];
        void *last = objects[count - 1];

        objects[count - 1] = *chosen;
        *chosen = last;
    }
    slab_harts[local->hart].random = state;
}
