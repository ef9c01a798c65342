// A cache's alloc and free for the benchmarks, with the fast path inlined as in the kernel.
#pragma once

#include "kernel/slab.h" // first, since a port sets limits that the others would default

#include "kernel/bench/private_caches.h"

BENCH_INLINE void *inlined_alloc(struct pool pool)
{
    return kmem_cache_alloc(pool.cache);
}

BENCH_INLINE void inlined_free(struct pool pool, void *object)
{
    kmem_cache_free(pool.cache, object);
}
