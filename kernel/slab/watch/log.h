// The log: the course's [SLAB] lines, and our [slab] lines about harts. docs/log-format.md has the
// grammar. Every caller is inside the guard.
#pragma once

#include "kernel/slab/types.h"

// Lines that stand alone.
void log_created(const struct kmem_cache *cache);
void log_refused(const char *name, const char *cause);
void log_settings(const struct kmem_cache *cache);
void log_trace_switched(const struct kmem_cache *cache);
void log_destroyed(const struct kmem_cache *cache);
void log_out_of_memory(const struct kmem_cache *cache, const struct hart_cache *local);

// An operation holds the log from begin to end. An allocation that fails, or a flush that moves
// nothing, prints nothing.
void log_alloc_begin(const struct kmem_cache *cache, const struct hart_cache *local);
void log_alloc_end(const struct kmem_cache *cache, const struct hart_cache *local, void *object);
void log_free_begin(const struct kmem_cache *cache, const struct hart_cache *local, void *object);
void log_free_end(const struct kmem_cache *cache, const struct hart_cache *local);
void log_flush_begin(const struct kmem_cache *cache);
void log_flush_end(const struct kmem_cache *cache);

// The steps of an operation.
void log_slab_made(const struct kmem_cache *cache, const struct slab *slab);
void log_slab_released(const struct kmem_cache *cache, const struct slab *slab);
void log_activated(const struct kmem_cache *cache, const struct hart_cache *local,
                   const struct slab *slab);
void log_retired(const struct kmem_cache *cache, const struct hart_cache *local,
                 const struct slab *slab);
void log_set_aside(const struct kmem_cache *cache, const struct hart_cache *local, void *object);

// Objects of any slabs, just after they have left them.
void log_refill(const struct kmem_cache *cache, const struct hart_cache *local,
                void *const *objects, size_t count);

// Those of the objects whose slabs are `owner`'s, just before they go back.
void log_drain(const struct kmem_cache *cache, const struct hart_cache *local, long owner,
               void *const *objects, void *const *end);

// Ends a line with "count: N, objects: [...] }".
void log_objects(void *const *objects, size_t count);
