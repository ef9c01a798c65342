#include "kernel/slab.h"

#include "bench/host/loops.h"

#define POOL_ALLOC(pool)        kmem_cache_alloc((pool).cache)
#define POOL_FREE(pool, object) kmem_cache_free((pool).cache, object)
#include "kernel/bench/workload_loops.h"

const struct workload_loops cache_loops = WORKLOAD_LOOPS;
