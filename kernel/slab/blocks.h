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

// For a call that allocates through another: puts a debug cache's object down to `caller`, and not
// to that call itself. Returns `object`, which may be any block or NULL. Outside the guard.
void slab_set_caller(void *object, void *caller);

extern SLAB_PRIVATE bool slab_has_debug_caches; // or has had

static inline void *allocated_for(void *caller, void *object)
{
#if SLAB_WATCH
    if (slab_unlikely(slab_peek(slab_has_debug_caches)))
        slab_set_caller(object, caller);
#endif
    (void)caller;
    return object;
}
