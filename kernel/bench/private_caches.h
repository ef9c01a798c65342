// A slab cache for each of a job's pools: what the contenders that use our allocator share.
#pragma once

#include "kernel/bench/contender.h"
#include "kernel/slab_stats.h"

enum bench_status private_caches_open(struct workload_job *job,
                                      const struct bench_request *request);
void private_caches_close(struct workload_job *job);
void private_caches_count_locks(const struct workload_job *job, struct bench_locks *locks);
unsigned long private_caches_pages(const struct workload_job *job);

static inline enum kmem_policy requested_policy(const struct bench_request *request)
{
    return request->allocator == BENCH_LOCKED ? KMEM_POLICY_LOCKED : KMEM_POLICY_PERCPU;
}

static inline void add_cache_locks(struct bench_locks *locks, const struct kmem_cache_stats *stats)
{
    locks->taken += stats->total.locks;
    locks->contended += stats->total.contended;
    locks->spins += stats->total.spins;
}
