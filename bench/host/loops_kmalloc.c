#include "kernel/kmalloc.h"

#include "bench/host/loops.h"

#define POOL_ALLOC(pool)        kmalloc((pool).size)
#define POOL_FREE(pool, object) ((void)(pool), kfree(object))
#include "kernel/bench/workload_loops.h"

const struct workload_loops kmalloc_loops = WORKLOAD_LOOPS;
