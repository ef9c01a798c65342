// Makes a slab cache for each of a job's pools, for the allocators that are built on caches.
#pragma once

#include "kernel/bench/allocator.h"
#include "kernel/slab_stats.h"

enum bench_status private_caches_open(struct job *job);
void private_caches_close(struct job *job);
void private_caches_count_locks(const struct job *job, struct bench_locks *locks);
void private_caches_count_served(const struct job *job, struct bench_served *served);
unsigned long private_caches_pages(const struct job *job);
bool private_caches_alloc_bulk(struct pool pool, size_t count, void **objects);
void private_caches_free_bulk(struct pool pool, size_t count, void **objects);
void private_caches_shrink(struct pool pool);

// For BENCH_ALLOCATOR(): every function but alloc and free.
#define PRIVATE_CACHES                                                                             \
    .open = private_caches_open, .close = private_caches_close,                                    \
    .count_locks = private_caches_count_locks, .pages = private_caches_pages,                      \
    .alloc_bulk = private_caches_alloc_bulk, .free_bulk = private_caches_free_bulk,                \
    .shrink = private_caches_shrink, .count_served = private_caches_count_served

static inline void add_cache_locks(struct bench_locks *locks, const struct kmem_cache_stats *stats)
{
    locks->taken += stats->total.locks;
    locks->contended += stats->total.contended;
    locks->spins += stats->total.spins;
}

// Here `slabs` has every miss. The runner takes off those that needed a new slab.
static inline void add_cache_served(struct bench_served *served,
                                    const struct kmem_cache_stats *stats)
{
    served->magazine += stats->total.hits;
    served->slabs += stats->total.misses;
    served->new_slabs += stats->total.slabs_made;
}
