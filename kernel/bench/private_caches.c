#include "kernel/slab.h" // first, since a port sets limits that the others would default

#include "kernel/abi/bench.h"
#include "kernel/bench/private_caches.h"
#include "kernel/lib/print.h"

static unsigned feature_flags(unsigned features)
{
    return (features & BENCH_RANDOM_ORDER ? KMEM_RANDOM_ORDER : 0) |
           (features & BENCH_ENCODE_LINKS ? KMEM_ENCODE_LINKS : 0) |
           (features & BENCH_DEBUG ? KMEM_DEBUG : 0);
}

// The allocator's own, as the settings change them.
static unsigned cache_flags(const struct tuning *tuning)
{
    const int *settings = tuning->settings;
    unsigned flags = tuning->flags;

    if (settings[BENCH_FEATURES] != BENCH_UNSET)
        flags |= feature_flags(settings[BENCH_FEATURES]);
    if (settings[BENCH_SLAB_PAGES] == 1)
        flags |= KMEM_ONE_PAGE;
    if (settings[BENCH_SLAB_PAGES] > 1)
        flags = (flags & ~KMEM_ONE_PAGE) | KMEM_SLAB_PAGES(settings[BENCH_SLAB_PAGES]);
    if (settings[BENCH_FREE_SET] == BENCH_LIST)
        flags |= KMEM_FREE_LIST;
    if (settings[BENCH_FREE_SET] == BENCH_BITS)
        flags &= ~KMEM_FREE_LIST;
    return flags;
}

// A cache takes its flags as wishes, and a result must not name a layout that did not run.
static bool has_wanted_layout(const struct kmem_cache *cache, const int settings[BENCH_SETTINGS])
{
    int pages = settings[BENCH_SLAB_PAGES], free_set = settings[BENCH_FREE_SET];

    if (free_set == BENCH_LIST && !(cache->flags & KMEM_FREE_LIST))
        return false;
    return pages == BENCH_UNSET || pages == (int)cache->pages_per_slab;
}

static enum bench_status open_pool(struct pool *pool, unsigned number, const struct tuning *tuning)
{
    struct kmem_cache_options options = {.flags = cache_flags(tuning)};
    const int *settings = tuning->settings;
    char name[MP2_CACHE_MAX_NAME];

    snprintf(name, sizeof(name), "bench-%u", number);
    pool->cache = kmem_cache_create_with(name, pool->size, &options);
    if (!pool->cache)
        return BENCH_NO_MEMORY;
    if (settings[BENCH_MAGAZINE] != BENCH_UNSET)
        kmem_cache_tune(pool->cache, KMEM_SET_MAGAZINE, settings[BENCH_MAGAZINE]);
    if (settings[BENCH_DEPOT] != BENCH_UNSET)
        kmem_cache_tune(pool->cache, KMEM_SET_DEPOT, settings[BENCH_DEPOT]);
    return has_wanted_layout(pool->cache, settings) ? BENCH_OK : BENCH_UNTUNABLE;
}

enum bench_status private_caches_open(struct job *job)
{
    enum bench_status status = BENCH_OK;

    for (unsigned i = 0; i < job->pool_count && status == BENCH_OK; i++)
        status = open_pool(&job->pools[i], i, &job->tuning);
    if (status != BENCH_OK)
        private_caches_close(job);
    return status;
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
