// The free set: which of a slab's objects are free. Its node's lock guards it.
//
// A slab has a bit for each object, which is set while that object is taken. So the allocator need
// never touch a free object, an empty slab is all zeros, and a second free finds its bit clear.
//
// With KMEM_FREE_LIST, the free objects also form a list through their first words, as in xv6's
// kalloc. Allocations then follow the list, and the bits only keep count.
#pragma once

#include "kernel/slab/state.h"

// Too many bits for a descriptor lie at the end of the slab.
#define FREESET_BYTES_IN_SLAB (SLAB_MAX_WORDS * sizeof(slab_word))

extern const uint8_t slab_shift_of[64];

static inline slab_word *freeset_words(const struct slab *slab)
{
    if (slab_likely(slab->capacity <= SLAB_DESCRIPTOR_BITS))
        return descriptors_of(slab)->taken;
    return (slab_word *)(slab_address(slab) + (size_t)slab->page_count * SLAB_PAGE_SIZE -
                         FREESET_BYTES_IN_SLAB);
}

static inline size_t words_for(size_t objects)
{
    return (objects + SLAB_WORD_BITS - 1) / SLAB_WORD_BITS;
}

static inline slab_word bit_for(size_t index)
{
    return (slab_word)1 << index % SLAB_WORD_BITS;
}

static inline bool has_bit(const slab_word *words, size_t index)
{
    return words[index / SLAB_WORD_BITS] & bit_for(index);
}

// In SLAB_MAX_WORDS words.
static inline unsigned count_bits(const slab_word *words)
{
    unsigned count = 0;

    for (size_t word = 0; word < SLAB_MAX_WORDS; word++)
        for (slab_word bits = words[word]; bits; bits &= bits - 1)
            count++;
    return count;
}

// Of the objects before `index`, those that have their bits in `word`.
static inline slab_word bits_before(size_t index, size_t word)
{
    if (index / SLAB_WORD_BITS == word)
        return bit_for(index) - 1;
    return index / SLAB_WORD_BITS > word ? ~(slab_word)0 : 0;
}

// The number of the lowest bit that is set. One is.
static slab_quick size_t lowest_bit(slab_word bits)
{
#if defined(__riscv) && !defined(__riscv_zbb)
    // There is no instruction for it. But each six bits in a row of this constant differ from all
    // the others (de Bruijn), so the top six tell how far it has been shifted.
    return slab_shift_of[(bits & -bits) * 0x0218a392cd3d5dbfULL >> 58];
#else
    return (size_t)__builtin_ctzl(bits);
#endif
}

// One word of bits for all of the slab's objects, and one for those that are free.

static inline slab_word freeset_all_bits(const struct kmem_cache *cache, const struct slab *slab,
                                         size_t word)
{
    return bits_before(slab->capacity, word) & ~bits_before(slab_first_index(cache, slab), word);
}

static inline slab_word freeset_free_bits(const struct kmem_cache *cache, const struct slab *slab,
                                          size_t word)
{
    return freeset_all_bits(cache, slab, word) & ~freeset_words(slab)[word];
}

// All SLAB_MAX_WORDS words of those.
static inline void freeset_read(const struct kmem_cache *cache, const struct slab *slab,
                                slab_word *free)
{
    for (size_t word = 0; word < SLAB_MAX_WORDS; word++)
        free[word] = word < words_for(slab->capacity) ? freeset_free_bits(cache, slab, word) : 0;
}

static inline bool slab_is_empty(const struct slab *slab)
{
    const slab_word *taken = freeset_words(slab);

    for (long left = slab->capacity; left > 0; left -= (long)SLAB_WORD_BITS)
        if (*taken++)
            return false;
    return true;
}

// Marks all `count` objects of a slab as taken. It is not the in-cache one.
static slab_quick void freeset_take_all(struct slab *slab, size_t count, unsigned shape)
{
    slab_word *taken = shape & SHAPE_ONE_WORD ? descriptors_of(slab)->taken : freeset_words(slab);

    for (; !(shape & SHAPE_ONE_WORD) && count > SLAB_WORD_BITS; count -= SLAB_WORD_BITS)
        *taken++ = ~(slab_word)0;
    *taken = ~(slab_word)0 >> (SLAB_WORD_BITS - count);
}

// Marks every object as taken, and sets in `free` the bits of those that were not.
static slab_quick void freeset_move(const struct kmem_cache *cache, struct slab *slab,
                                    slab_word *free)
{
    slab_word *taken = freeset_words(slab);

    if (slab_likely(slab->capacity <= SLAB_WORD_BITS && slab != cache->in_cache)) {
        slab_word all = ~(slab_word)0 >> (SLAB_WORD_BITS - slab->capacity);

        *free = all ^ *taken;
        *taken = all;
        return;
    }
    for (size_t word = 0; word < words_for(slab->capacity); word++) {
        free[word] = freeset_free_bits(cache, slab, word);
        taken[word] |= free[word];
    }
}

// Makes every object of a slab free. Its place is still nowhere.
void freeset_init(const struct kmem_cache *cache, struct slab *slab);

// The head of the free list of a slab that is not full.
static inline void *freelist_head(const struct kmem_cache *cache, const struct slab *slab)
{
    return slab_address(slab) + (size_t)slab->first_free * cache->stride;
}

static inline void freelist_push(const struct kmem_cache *cache, struct slab *slab, void *object,
                                 size_t index, bool was_full)
{
    *(void **)object =
        was_full ? NULL : (char *)object + (slab->first_free - index) * cache->stride;
    slab->first_free = (uint16_t)index;
}

// Stops the machine, since a link leads to no free object of its slab.
void freelist_broken(const struct kmem_cache *cache, const struct slab *slab)
    __attribute__((noreturn, cold));

// The index of an object that a link led to.
static inline size_t freelist_index(const struct kmem_cache *cache, const struct slab *slab,
                                    const void *object)
{
    long index = slab_index_of(cache, slab, object);

    if (slab_unlikely(index < 0))
        freelist_broken(cache, slab);
    return (size_t)index;
}

// Takes the first object of a hart's list, which has one.
static slab_quick void *freelist_take_active(const struct kmem_cache *cache,
                                             struct active_slab *active)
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

// Pushes the objects of one word's `bits`.
void freelist_push_all(const struct kmem_cache *cache, struct slab *slab, size_t word,
                       slab_word bits, bool was_full);

// The number of one of the bits that are set: the lowest, unless the order is random.
size_t freeset_pick(const struct hart_cache *local, slab_word bits);

// Puts objects in a random order.
void freeset_shuffle(const struct hart_cache *local, void **objects, size_t count);
