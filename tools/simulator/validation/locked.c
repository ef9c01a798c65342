// The baseline `locked` for hostbench, so that the validation has a contended lock on real cores.
#include "kernel/slab.h" // first, since the port sets limits that the next header would default

#include "kernel/bench/inlined_cache.h"

static enum bench_status locked_open(struct job *job)
{
    const struct kmem_cache_options options = {.flags =
                                                   KMEM_LOCKED | KMEM_NO_DEPOT | KMEM_FREE_LIST};

    for (struct pool *pool = job->pools; pool < job->pools + job->pool_count; pool++)
        if (!(pool->cache = kmem_cache_create_with("locked", pool->size, &options)))
            return BENCH_NO_MEMORY;
    return BENCH_OK;
}

BENCH_ALLOCATOR("locked", "the same slabs behind one lock", .alloc = inlined_alloc,
                .free = inlined_free, .open = locked_open);
