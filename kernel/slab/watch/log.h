// The log: the course's [SLAB] lines, and our [slab] lines about harts. docs/log-format.md has the
// grammar. Every caller is inside the guard.
#pragma once

#include "kernel/slab/state.h"

// How a layer says what it has just done. EVENT(log_refill, cache, ...) calls log_refill(cache,
// ...) if that cache is logging, and otherwise costs a load and a branch.
#define EVENT(log, cache, ...) (cache_is_logged(cache) ? log(cache, ##__VA_ARGS__) : (void)0)

// Lines that stand alone.
void log_created(struct kmem_cache *cache);
void log_settings(const struct kmem_cache *cache);
void log_slab_node(const struct kmem_cache *cache, const struct slab *slab);
void log_trace_switched(struct kmem_cache *cache);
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

// The steps of an operation. To the log, a slab is made when it joins a node and released when it
// leaves, whether or not it is a spare meanwhile.
void log_slab_made(const struct kmem_cache *cache, const struct hart_cache *local,
                   const struct slab *slab);
void log_slab_released(const struct kmem_cache *cache, const struct slab *slab);
void log_adopted(const struct kmem_cache *cache, const struct hart_cache *local,
                 const struct slab *slab, const struct slab_node *from);
void log_activated(const struct kmem_cache *cache, const struct hart_cache *local,
                   const struct slab *slab);
void log_retired(const struct kmem_cache *cache, const struct hart_cache *local);
void log_set_aside(const struct kmem_cache *cache, const struct hart_cache *local, void *object);
void log_returned(const struct kmem_cache *cache, const struct hart_cache *local, void *object);

// Objects that have just left the active slab, and objects that are about to go back to `slab`.
void log_refill(const struct kmem_cache *cache, const struct hart_cache *local,
                void *const *objects, void *const *end);
void log_drain(const struct kmem_cache *cache, const struct hart_cache *local,
               const struct slab *slab, size_t word, slab_word bits);

// Each ends a line with "count: N, objects: [...] }". `words` has a bit for each object.
void log_objects(void *const *objects, size_t count);
void log_object_set(const struct kmem_cache *cache, const struct slab *slab,
                    const slab_word *words);
