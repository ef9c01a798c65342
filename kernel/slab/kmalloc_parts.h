// The parts of kmalloc. A port that defines SLAB_PORT_HAS_KMALLOC makes its own kmalloc_init(),
// kmalloc(), kmalloc_nowait() and kfree() from them.
#pragma once

#include "kernel/kmalloc.h"
#include "kernel/slab.h"
#include "kernel/slab/state.h"

// Every class is a multiple of this.
#define KMALLOC_SIZE_STEP 8

// A size of 0 wraps round, and so has no class either.
static inline bool kmalloc_has_class(size_t size)
{
    return size - 1 < KMALLOC_MAX_CLASS;
}

// The smallest class that is larger than `size`, which is a class or 0.
unsigned kmalloc_class_after(unsigned size);

// Makes the cache of a class, or returns NULL when memory is out.
struct kmem_cache *kmalloc_create_class(unsigned size, const struct kmem_cache_options *options);

// kmalloc() and kmalloc_nowait() of a size that has no class.
void *kmalloc_large(size_t size);
void *kmalloc_large_nowait(size_t size);

// kfree() of anything that is no cache's object.
void kfree_large(void *block);

// The cache that `block` is an object of, if any.
static inline struct kmem_cache *kmalloc_cache_of(const void *block)
{
    return slab_likely(slab_memory_contains(block)) ? descriptor_of(block)->cache : NULL;
}

// `size` is not 0.
static inline size_t kmalloc_pages_for(size_t size)
{
    return (size - 1) / SLAB_PAGE_SIZE + 1;
}

// A large block is no slab, so its first descriptor has room for its length in pages, and for
// where the bytes that were asked for end.
static inline void kmalloc_record_large(void *block, size_t pages, size_t size)
{
    struct slab *unused = &descriptor_of(block)->slab;

    unused->block.pages = pages;
    unused->block.end = (char *)block + size;
}
