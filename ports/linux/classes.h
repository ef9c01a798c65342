// kmalloc on Linux: the core's fast path, over classes that may be made on first use.
#pragma once

#include "kernel/slab/kmalloc_parts.h"

#define CLASS_SLOTS 44 // more than there are classes

// A byte for each size, in steps and rounded up, gives its class's slot. Slot 0 is no class's.
extern HOST_HIDDEN uint8_t classes_by_size[KMALLOC_MAX_CLASS / KMALLOC_SIZE_STEP + 1];
extern HOST_HIDDEN struct kmem_cache *classes_by_slot[CLASS_SLOTS];

// Returns false when memory is out, and may be called again.
bool classes_start(void);

// For a size that has no class, or whose class has yet to be made.
void *classes_alloc_slow(size_t size);

static slab_always_inline size_t classes_slot_for(size_t size)
{
    return slab_peek(classes_by_size[(size + KMALLOC_SIZE_STEP - 1) / KMALLOC_SIZE_STEP]);
}

static slab_always_inline struct kmem_cache *classes_cache_for(size_t size)
{
    if (slab_unlikely(size > KMALLOC_MAX_CLASS))
        return NULL;
    return __atomic_load_n(&classes_by_slot[classes_slot_for(size)], __ATOMIC_ACQUIRE);
}

static slab_always_inline void *classes_alloc(size_t size)
{
    struct kmem_cache *cache = classes_cache_for(size);

    return slab_likely(cache) ? kmem_cache_alloc(cache) : classes_alloc_slow(size);
}

static slab_always_inline void classes_free(void *block)
{
    struct kmem_cache *cache = kmalloc_cache_of(block);

    if (slab_likely(cache))
        slab_push(cache, slab_enter(cache), block, true);
    else if (block)
        kfree_large(block);
}
