// percpu behind two ordinary calls, as Linux's allocator is.
#include "kernel/bench/private_caches.h"

// Declared here, without slab.h, so that the compiler has no body to inline.
struct kmem_cache;
void *kmem_cache_alloc(struct kmem_cache *cache);
void kmem_cache_free(struct kmem_cache *cache, void *object);

BENCH_INLINE void *called_alloc(struct pool pool)
{
    return kmem_cache_alloc(pool.cache);
}

BENCH_INLINE void called_free(struct pool pool, void *object)
{
    kmem_cache_free(pool.cache, object);
}

BENCH_ALLOCATOR("percpu-call", "percpu behind function calls", .alloc = called_alloc,
                .free = called_free, PRIVATE_CACHES,
                .flags = BENCH_CACHE | BENCH_HAS_MAGAZINE | BENCH_HAS_DEPOT | BENCH_CALLED,
                .on_request = true, .place = 6);
