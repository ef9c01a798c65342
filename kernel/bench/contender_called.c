// percpu-call: the same allocator behind two ordinary calls, as Linux's is.
#include "kernel/bench/private_caches.h"

// Declared here, without slab.h, so that the compiler has no body to inline.
struct kmem_cache;
void *kmem_cache_alloc(struct kmem_cache *cache);
void kmem_cache_free(struct kmem_cache *cache, void *object);

#define POOL_ALLOC(pool)        kmem_cache_alloc((pool).cache)
#define POOL_FREE(pool, object) kmem_cache_free((pool).cache, object)
#include "kernel/bench/workload_loops.h"

const struct contender called_contender = {
    .loops = WORKLOAD_LOOPS,
    .open = private_caches_open,
    .close = private_caches_close,
    .count_locks = private_caches_count_locks,
    .pages = private_caches_pages,
};
