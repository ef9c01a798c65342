#include "kernel/bench/private_caches.h"

#include "kernel/abi/bench.h"
#include "kernel/lib/print.h"
#include "kernel/slab.h"

static unsigned cache_flags(unsigned features)
{
    return (features & BENCH_RANDOM_ORDER ? KMEM_RANDOM_ORDER : 0) |
           (features & BENCH_ENCODE_LINKS ? KMEM_ENCODE_LINKS : 0) |
           (features & BENCH_DEBUG ? KMEM_DEBUG : 0);
}

enum bench_status private_caches_open(struct job *job)
{
    const struct tuning *tuning = &job->tuning;
    struct kmem_cache_options options = {.flags = tuning->flags | cache_flags(tuning->features)};

    for (unsigned i = 0; i < job->pool_count; i++) {
        char name[MP2_CACHE_MAX_NAME];

        snprintf(name, sizeof(name), "bench-%u", i);
        struct kmem_cache *cache = kmem_cache_create_with(name, job->pools[i].size, &options);

        if (!cache) {
            private_caches_close(job);
            return BENCH_NO_MEMORY;
        }
        job->pools[i].cache = cache;
        if (tuning->magazine >= 0)
            kmem_cache_tune(cache, KMEM_SET_MAGAZINE, tuning->magazine);
        if (tuning->depot >= 0)
            kmem_cache_tune(cache, KMEM_SET_DEPOT, tuning->depot);
    }
    return BENCH_OK;
}

void private_caches_close(struct job *job)
{
    for (unsigned i = 0; i < job->pool_count; i++)
        kmem_cache_destroy(job->pools[i].cache);
}

void private_caches_count_locks(const struct job *job, struct bench_locks *locks)
{
    struct kmem_cache_stats stats;

    for (unsigned i = 0; i < job->pool_count; i++) {
        kmem_cache_get_stats(job->pools[i].cache, &stats);
        add_cache_locks(locks, &stats);
    }
}

void private_caches_count_served(const struct job *job, struct bench_served *served)
{
    struct kmem_cache_stats stats;

    for (unsigned i = 0; i < job->pool_count; i++) {
        kmem_cache_get_stats(job->pools[i].cache, &stats);
        add_cache_served(served, &stats);
    }
}

// A cache's own page counts too, if it serves objects.
unsigned long private_caches_pages(const struct job *job)
{
    unsigned long pages = 0;

    for (unsigned i = 0; i < job->pool_count; i++) {
        const struct kmem_cache *cache = job->pools[i].cache;

        pages += kmem_cache_pages(cache) + (cache->in_cache_objects > 0);
    }
    return pages;
}

bool private_caches_alloc_bulk(struct pool pool, size_t count, void **objects)
{
    return kmem_cache_alloc_bulk(pool.cache, count, objects);
}

void private_caches_free_bulk(struct pool pool, size_t count, void **objects)
{
    kmem_cache_free_bulk(pool.cache, count, objects);
}

void private_caches_shrink(struct pool pool)
{
    kmem_cache_shrink(pool.cache);
}
