// From the address of a freed object to its bit. This is also where a pointer that is no object of
// the cache is found out.
#pragma once

#include "kernel/slab/freeset.h"

// All that the way needs. A loop keeps it in registers.
struct ruler {
    const struct kmem_cache *cache;
    struct slab_memory memory;
    uintptr_t stride;
    uint64_t inverse;
    bool has_bits_in_slab;
};

struct spot {
    struct slab *slab;
    size_t index;
    slab_word *word;
};

static slab_quick struct ruler ruler_for(const struct kmem_cache *cache)
{
    return (struct ruler){cache,
                          {slab_memory.start, slab_peek(slab_memory.bytes), slab_memory.origin},
                          cache->stride,
                          cache->inverse,
                          cache->objects_per_slab > SLAB_DESCRIPTOR_BITS};
}

static slab_quick slab_word *words_of(const struct ruler *ruler, unsigned shape, struct slab *slab,
                                      void *object)
{
    if (!(shape & (SHAPE_ONE_PAGE | SHAPE_ONE_WORD)))
        return freeset_words(slab);
    if (!(shape & SHAPE_ONE_WORD) && ruler->has_bits_in_slab)
        return (slab_word *)(((uintptr_t)object | (SLAB_PAGE_SIZE - 1)) + 1) - SLAB_MAX_WORDS;
    return descriptors_of(slab)->taken;
}

// Returns false if no object of the cache can start at this address. For the usual shapes, one
// just past a slab's last gets through, but its bit is never set.
static slab_quick bool find_spot(const struct ruler *ruler, unsigned shape, void *object,
                                 struct spot *spot)
{
    struct page_descriptor *descriptor = slab_look_up(ruler->memory.origin, object);
    struct slab *slab = &descriptor->slab;
    uintptr_t offset = (uintptr_t)object % SLAB_PAGE_SIZE;
    bool is_irregular = !(shape & (SHAPE_ONE_PAGE | SHAPE_ONE_WORD));

    if (slab_unlikely((uintptr_t)object - ruler->memory.start >= ruler->memory.bytes) ||
        slab_unlikely(descriptor->cache != ruler->cache))
        return false;
    if (!(shape & SHAPE_ONE_PAGE)) {
        slab = descriptor_slab(descriptor);
        offset = (uintptr_t)((char *)object - slab_page(ruler->memory.origin, slab));
    }
    if (is_irregular)
        offset -= ruler->cache->first_offset;

    size_t index = offset_to_index(offset, ruler->inverse);
    size_t word = shape & SHAPE_ONE_WORD ? 0 : index / SLAB_WORD_BITS;

    if (slab_unlikely(index * ruler->stride != offset) || (is_irregular && index >= slab->capacity))
        return false;
    *spot = (struct spot){slab, index, words_of(ruler, shape, slab, object) + word};
    return true;
}
