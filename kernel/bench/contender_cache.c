// percpu and locked, as the kernel's own code uses them: with the fast path inlined.
#include "kernel/bench/private_caches.h"
#include "kernel/slab.h"

#define POOL_ALLOC(pool)        kmem_cache_alloc((pool).cache)
#define POOL_FREE(pool, object) kmem_cache_free((pool).cache, object)
#include "kernel/bench/workload_loops.h"

const struct contender cache_contender = {
    .loops = WORKLOAD_LOOPS,
    .open = private_caches_open,
    .close = private_caches_close,
    .count_locks = private_caches_count_locks,
    .pages = private_caches_pages,
};
