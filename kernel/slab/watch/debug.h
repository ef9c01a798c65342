// Reports of a caller's bugs, and the checks of a KMEM_DEBUG cache. Every caller is inside the
// guard, and under no lock, unless a comment says otherwise.
#pragma once

#include "kernel/slab/state.h"

#define DEBUG_RED_ZONE 16 // bytes on each side of an object, at least

struct object_event {
    void *caller; // NULL if it has not happened yet
    unsigned long hart;
};

#define OBJECT_LIVE 0xa110ca7eU
#define OBJECT_FREE 0xf4eef4eeU

// Kept after each object's second red zone.
struct object_history {
    uint32_t state; // guarded by cache->lock, so that one of two racing frees loses
    uint32_t mark;  // the count of kmem_mark()'s calls when it was allocated
    struct object_event allocated;
    struct object_event freed;
    void *next_in_quarantine;
};

static inline size_t debug_history_offset(const struct kmem_cache *cache)
{
    return slab_round_up(cache->object_size + DEBUG_RED_ZONE, sizeof(uint64_t));
}

static inline struct object_history *debug_history(const struct kmem_cache *cache, void *object)
{
    return (void *)((char *)object + debug_history_offset(cache));
}

// Whether `name`, which may be "all" or "kmalloc", chooses the cache that is called `cache_name`.
bool cache_name_chooses(const char *name, const char *cache_name);

// The function that a return address is in, and how far in; or NULL and 0.
const char *debug_caller_name(void *caller, uintptr_t *offset);

// Tells a sanitizer, if `observer` is one's, that the slab's objects are about to be read, or have
// been. It needs no guard.
void debug_observe_slab(struct kmem_cache *cache, struct slab *slab,
                        void (*observer)(const struct kmem_cache *, void *));

void debug_prepare_slab(struct kmem_cache *cache, struct slab *slab);

// Check every red zone and the poison of every free object, and return the number of reports. Both
// are for a pauser, and the first also for a slab that is being released.
unsigned debug_check_slab(struct kmem_cache *cache, struct slab *slab);
unsigned debug_check_objects(struct kmem_cache *cache);

// For each allocation and free of a watched cache: they tell a sanitizer, and make a debug cache's
// checks. The second returns false if the free is a bug that must be ignored.
void debug_note_alloc(struct kmem_cache *cache, struct hart_cache *local, void *object,
                      void *caller);
bool debug_note_free(struct kmem_cache *cache, struct hart_cache *local, void *object,
                     void *caller);

// For any cache that is destroyed with live objects. The harts are paused and flushed.
void debug_report_leaks(struct kmem_cache *cache);

// For pages from a cache's own source that cannot be a slab.
void debug_report_bad_pages(const struct kmem_cache *cache, void *pages);

void debug_report_bad_free(const struct kmem_cache *cache, void *pointer, void *caller);
void debug_report_refusal(const char *name, const char *cause);

// For a pointer that is free already, or is no object of the cache; or with no cache, one that
// kfree() does not know. `caller` may be NULL. A build that cannot report it stops instead.
static inline void report_bad_free(const struct kmem_cache *cache, void *pointer, void *caller)
{
    if (SLAB_WATCH)
        debug_report_bad_free(cache, pointer, caller);
    else
        slab_port_panic("a slab object was freed twice, or is none");
}

// For a cache that cannot be made. Outside the guard.
static inline void report_refusal(const char *name, const char *cause)
{
    if (SLAB_WATCH)
        debug_report_refusal(name, cause);
}
