// The parts of kmalloc. A port that defines SLAB_PORT_HAS_KMALLOC makes its own kmalloc_init(),
// kmalloc(), kmalloc_nowait() and kfree() from them.
#pragma once

#include "kernel/kmalloc.h"
#include "kernel/slab.h"
#include "kernel/slab/blocks.h"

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

// kfree() has just read the block's descriptor, and so makes the test of every free.
static slab_always_inline void kfree_object(struct kmem_cache *cache, void *block)
{
    const struct slab *slab = &slab_descriptor(block)->slab;
    struct hart_cache *local = slab_enter(cache);

    if (slab_likely(slab_push_tested(local, block, slab)))
        (void)slab_port_leave_fast(NULL);
    else
        slab_free_slow(cache, local, block);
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
    struct slab *unused = &slab_descriptor(block)->slab;

    unused->block.pages = pages;
    unused->block.end = (char *)block + size;
}
