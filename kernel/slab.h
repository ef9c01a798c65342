// The slab allocator's start, its allocation and free, and their fast path. slab_calls.h has the
// other calls, and slab.c explains the design.
#pragma once

#include "kernel/slab_calls.h"

#include "kernel/slab/types.h"

// Call once, before anything else. `config->descriptors` must be zeroed.
void kmem_init(const struct kmem_config *config);

// For a port whose memory grows: `config->pages` is now this many, which have zeroed descriptors.
void kmem_set_page_count(size_t pages);

// Return NULL when memory is out. zalloc zeroes the object, whatever a constructor put there.
static inline void *kmem_cache_alloc(struct kmem_cache *cache) SLAB_INLINE_TWIN(alloc);
static inline void *kmem_cache_zalloc(struct kmem_cache *cache) SLAB_INLINE_TWIN(zalloc);

// Any hart may free any object. NULL is ignored.
static inline void kmem_cache_free(struct kmem_cache *cache, void *object) SLAB_INLINE_TWIN(free);

// The same three as ordinary functions. To the linker, these are the ones with those names.
void *slab_alloc_called(struct kmem_cache *cache) __asm__("kmem_cache_alloc");
void *slab_zalloc_called(struct kmem_cache *cache) __asm__("kmem_cache_zalloc");
void slab_free_called(struct kmem_cache *cache, void *object) __asm__("kmem_cache_free");

// The fast path's one fall-back each way. Called inside the guard; they leave it.
void *slab_alloc_slow(struct kmem_cache *cache, struct hart_cache *local);
void slab_free_slow(struct kmem_cache *cache, struct hart_cache *local, void *object);

// Enters the guard, and returns this hart's share of the cache.
static slab_always_inline struct hart_cache *slab_enter(struct kmem_cache *cache)
{
    return *slab_share(cache, slab_port_enter());
}

// The fast paths, inside the guard. They give NULL or false if the slow path is needed.

static slab_always_inline void *slab_pop(struct hart_cache *local)
{
    void **top = local->magazine.top;
    void *object = top[-1];

    if (slab_unlikely(!object)) // the NULL that lies under every magazine
        return NULL;

    long allowed = local->allowed - 1;

    if (slab_unlikely(allowed < 0))
        return NULL;
    local->allowed = allowed;
    local->magazine.top = top - 1;
    return object;
}

// Whether a stack is full, or has this very object on top: then it is being freed twice.
static slab_always_inline bool slab_refuses(const struct slab_stack *stack, const void *object)
{
    return slab_unlikely((uintptr_t)stack->top >= (uintptr_t)stack->limit) ||
           slab_unlikely(stack->top[-1] == object);
}

// The test: the magazine keeps an object only if its slab is of this hart's node, and while that is
// crowded, only if the slab has no free object there. `slab` is in the descriptor of its page.
static slab_always_inline bool slab_passes_test(const struct hart_cache *local,
                                                const struct slab *slab)
{
    return (slab_place(slab) | local->is_lenient) == local->full_place;
}

// An object that fails waits in the outbox.
static slab_always_inline bool slab_push_tested(struct hart_cache *local, void *object,
                                                const struct slab *slab)
{
    if (slab_refuses(&local->magazine, object))
        return false;
    if (slab_likely(slab_passes_test(local, slab)))
        *local->magazine.top++ = object;
    else if (!slab_refuses(&local->outbox, object))
        *local->outbox.top++ = object;
    else
        return false;
    return true;
}

static slab_always_inline bool slab_push(struct hart_cache *local, void *object)
{
    void **top = local->magazine.top;

    if (slab_unlikely((uintptr_t)top >= (uintptr_t)local->open_limit))
        return (uintptr_t)top < (uintptr_t)local->magazine.limit && slab_memory_contains(object) &&
               slab_push_tested(local, object, &slab_descriptor(object)->slab);
    *top = object;
    local->magazine.top = top + 1;
    return true;
}

static slab_always_inline void *kmem_cache_alloc(struct kmem_cache *cache)
{
    struct hart_cache *local = slab_enter(cache);
    void *object = slab_pop(local);

    return slab_likely(object) ? slab_port_leave_fast(object) : slab_alloc_slow(cache, local);
}

static slab_always_inline void kmem_cache_free(struct kmem_cache *cache, void *object)
{
    if (slab_unlikely(!object))
        return;

    struct hart_cache *local = slab_enter(cache);

    if (slab_likely(slab_push(local, object)))
        (void)slab_port_leave_fast(NULL);
    else
        slab_free_slow(cache, local, object);
}

static slab_always_inline void *kmem_cache_zalloc(struct kmem_cache *cache)
{
    void *object = kmem_cache_alloc(cache);

    return object ? __builtin_memset(object, 0, cache->object_size) : NULL;
}
