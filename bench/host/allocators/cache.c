// Our caches, with the fast path inlined.
#include "kernel/bench/inlined_cache.h"

BENCH_INLINE bool pool_cache_alloc_bulk(struct pool pool, size_t count, void **objects)
{
    return kmem_cache_alloc_bulk(pool.cache, count, objects);
}

BENCH_INLINE void pool_cache_free_bulk(struct pool pool, size_t count, void **objects)
{
    kmem_cache_free_bulk(pool.cache, count, objects);
}

static void pool_cache_shrink(struct pool pool)
{
    kmem_cache_shrink(pool.cache);
}

BENCH_ALLOCATOR("cache", "our caches, with the fast path inlined", .alloc = inlined_alloc,
                .free = inlined_free, .alloc_bulk = pool_cache_alloc_bulk,
                .free_bulk = pool_cache_free_bulk, .shrink = pool_cache_shrink,
                .open = private_caches_open, .flags = BENCH_CACHE, .place = 1);
