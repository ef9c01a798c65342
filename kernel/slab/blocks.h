// All that kmalloc needs of the caches, besides slab.h: to tell an object from a large block, and
// the pages for those.
#pragma once

#include "kernel/slab/types.h"

// The cache that `address` is in a slab of, if any.
static inline struct kmem_cache *cache_at(const void *address)
{
    return slab_likely(slab_memory_contains(address)) ? slab_descriptor(address)->cache : NULL;
}

// These are in reclaim.c, and are called outside the guard. The last reports a free of something
// that is neither an object nor a block.
void *slab_alloc_pages(size_t count, bool may_wait);
void slab_free_pages(void *pages, size_t count);
void slab_refuse_block(void *block, void *caller);
