#include <stdlib.h>

#include "bench/host/loops.h"

#define POOL_ALLOC(pool)        malloc((pool).size)
#define POOL_FREE(pool, object) ((void)(pool), free(object))
#include "kernel/bench/workload_loops.h"

const struct workload_loops malloc_loops = WORKLOAD_LOOPS;
