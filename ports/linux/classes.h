// kmalloc on Linux: the core's fast path, over classes that may be made on first use.
#pragma once

#include "ports/linux/parts.h"

// The class of each size, in steps and rounded up; or NULL if it has yet to be made.
extern HOST_HIDDEN struct kmem_cache *classes[KMALLOC_MAX_CLASS / KMALLOC_SIZE_STEP + 1];

// For all that the two fast paths below leave. They are tail calls, so those need no stack.
void *classes_alloc_slow(size_t size);
void classes_free_slow(void *block);

static slab_always_inline struct kmem_cache *classes_cache_for(size_t size)
{
    if (slab_unlikely(size > KMALLOC_MAX_CLASS))
        return NULL;
    return __atomic_load_n(&classes[(size + KMALLOC_SIZE_STEP - 1) / KMALLOC_SIZE_STEP],
                           __ATOMIC_ACQUIRE);
}

// False if there is no cache, or the thread's gate is closed.
static slab_always_inline bool classes_enter(struct kmem_cache *cache, struct hart_cache **local)
{
    long hart = slab_likely(cache) ? host_try_enter() : HOST_GATE_CLOSED;

    if (slab_likely(hart >= 0))
        *local = *slab_share(cache, hart);
    return slab_likely(hart >= 0);
}

static slab_always_inline void *classes_alloc(size_t size)
{
    struct kmem_cache *cache = classes_cache_for(size);
    struct hart_cache *local;

    return classes_enter(cache, &local) ? slab_pop(cache, local) : classes_alloc_slow(size);
}

static slab_always_inline void classes_free(void *block)
{
    struct kmem_cache *cache = kmalloc_cache_of(block);
    struct hart_cache *local;

    if (classes_enter(cache, &local))
        slab_push(cache, local, block, true);
    else if (block)
        classes_free_slow(block);
}
