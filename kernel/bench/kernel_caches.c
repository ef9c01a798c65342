#include "kernel/bench/kernel_caches.h"

#include "kernel/bench/private_caches.h"
#include "kernel/lib/string.h"
#include "kernel/slab.h"

#define MAX_CACHES 64

static struct {
    char name[MP2_CACHE_MAX_NAME];
    enum kmem_policy policy;
} switched[MAX_CACHES];
static unsigned switched_count; // above MAX_CACHES if they did not all fit

static void note_if_different(const struct kmem_cache_stats *cache, void *wanted)
{
    if (cache->policy == *(enum kmem_policy *)wanted || switched_count++ >= MAX_CACHES)
        return;
    memcpy(switched[switched_count - 1].name, cache->name, sizeof(cache->name));
    switched[switched_count - 1].policy = cache->policy;
}

static enum bench_status switch_policies(struct job *job)
{
    enum kmem_policy wanted =
        job->tuning.flags & KMEM_LOCKED ? KMEM_POLICY_LOCKED : KMEM_POLICY_PERCPU;

    switched_count = 0;
    kmem_for_each_cache(note_if_different, &wanted);
    if (switched_count > MAX_CACHES)
        return BENCH_NO_MEMORY;
    for (unsigned i = 0; i < switched_count; i++)
        kmem_cache_tune_named(switched[i].name, KMEM_SET_POLICY, wanted);
    return BENCH_OK;
}

static void restore_policies(struct job *job)
{
    (void)job;
    for (unsigned i = 0; i < switched_count; i++)
        kmem_cache_tune_named(switched[i].name, KMEM_SET_POLICY, switched[i].policy);
}

static void add_locks(const struct kmem_cache_stats *cache, void *locks)
{
    add_cache_locks(locks, cache);
}

static void count_locks(const struct job *job, struct bench_locks *locks)
{
    (void)job;
    kmem_for_each_cache(add_locks, locks);
}

static void add_pages(const struct kmem_cache_stats *cache, void *pages)
{
    *(uint64 *)pages += cache->pages + (cache->in_cache_objects > 0);
}

uint64 kernel_caches_pages(void)
{
    uint64 pages = 0;

    kmem_for_each_cache(add_pages, &pages);
    return pages;
}

const struct allocator kernel_caches = {
    .open = switch_policies,
    .close = restore_policies,
    .count_locks = count_locks,
};
