#include "kernel/bench/private_caches.h"

#include "kernel/lib/print.h"
#include "kernel/slab.h"

static unsigned cache_flags(unsigned features)
{
    return (features & BENCH_RANDOM_ORDER ? KMEM_RANDOM_ORDER : 0) |
           (features & BENCH_ENCODE_LINKS ? KMEM_ENCODE_LINKS : 0) |
           (features & BENCH_DEBUG ? KMEM_DEBUG : 0);
}

enum bench_status private_caches_open(struct workload_job *job, const struct bench_request *request)
{
    struct kmem_cache_options options = {.flags = cache_flags(request->features)};

    for (unsigned i = 0; i < job->pool_count; i++) {
        char name[MP2_CACHE_MAX_NAME];

        snprintf(name, sizeof(name), "bench-%u", i);
        struct kmem_cache *cache = kmem_cache_create_with(name, job->pools[i].size, &options);

        if (!cache) {
            private_caches_close(job);
            return BENCH_NO_MEMORY;
        }
        job->pools[i].cache = cache;
        kmem_cache_tune(cache, KMEM_SET_POLICY, requested_policy(request));
        if (request->magazine >= 0)
            kmem_cache_tune(cache, KMEM_SET_MAGAZINE, request->magazine);
    }
    return BENCH_OK;
}

void private_caches_close(struct workload_job *job)
{
    for (unsigned i = 0; i < job->pool_count; i++)
        kmem_cache_destroy(job->pools[i].cache);
}

void private_caches_count_locks(const struct workload_job *job, struct bench_locks *locks)
{
    struct kmem_cache_stats stats;

    for (unsigned i = 0; i < job->pool_count; i++) {
        kmem_cache_get_stats(job->pools[i].cache, &stats);
        add_cache_locks(locks, &stats);
    }
}

// Reads the count itself, since taking the statistics would pause the harts. The cache's own page
// counts if it serves objects.
unsigned long private_caches_pages(const struct workload_job *job)
{
    unsigned long pages = 0;

    for (unsigned i = 0; i < job->pool_count; i++) {
        const struct kmem_cache *cache = job->pools[i].cache;

        pages += __atomic_load_n(&cache->slab_count, __ATOMIC_RELAXED) * cache->pages_per_slab;
        pages += cache->in_cache_objects > 0;
    }
    return pages;
}
