// The checks of a KMEM_DEBUG cache. Every caller is inside the guard, and under no lock, unless a
// comment says so.
#pragma once

#include "kernel/slab/types.h"

#define DEBUG_RED_ZONE 16 // bytes on each side of an object, at least

struct object_event {
    void *caller; // NULL if it has not happened yet
    unsigned long hart;
};

// Kept after each object's link.
struct object_history {
    uint64_t state; // guarded by cache->lock, so that one of two racing frees loses
    struct object_event allocated;
    struct object_event freed;
};

// Tells a sanitizer, if `observer` is one's, that the slab's objects are about to be read, or have
// been. It needs no guard.
void debug_observe_slab(struct kmem_cache *cache, struct slab *slab,
                        void (*observer)(const struct kmem_cache *, void *));

// For a slab that is being made, which needs no guard, and for one that is being released.
void debug_prepare_slab(struct kmem_cache *cache, struct slab *slab);
void debug_check_unused_slab(struct kmem_cache *cache, struct slab *slab);

void debug_check_alloc(struct kmem_cache *cache, struct hart_cache *local, void *object,
                       void *caller);

// Returns false if the free is a bug that must be ignored to keep the cache sound.
bool debug_check_free(struct kmem_cache *cache, struct hart_cache *local, void *object,
                      void *caller);

// For any cache that is destroyed with live objects. The harts are paused and flushed.
void debug_report_leaks(struct kmem_cache *cache);

// For a checked link that leads nowhere. It stops the machine, and the caller may hold a lock.
void debug_report_bad_link(const struct kmem_cache *cache, void *object);

// For pages from a cache's own source that cannot be a slab.
void debug_report_bad_pages(const struct kmem_cache *cache, void *pages);

// For kfree() of something that the allocator never gave out.
void debug_report_stray_free(void *pointer, void *caller);

// KMEM_DEBUG if `list`, which has commas between its names, has `name` or "all"; or else 0.
unsigned debug_flag_for(const char *name, const char *list);
