// The same as batch, with one call each way where the allocator has such calls. It touches no
// object.
#include "kernel/bench/workload.h"

BENCH_INLINE bool bulk_fill(struct job *job, struct pool pool, void **slots, size_t count)
{
    if (!this_allocator.alloc_bulk)
        return fill_slots(job, pool, slots, slots + count, UNTOUCHED);
    if (this_allocator.alloc_bulk(pool, count, slots))
        return true;
    job_stop(job, BENCH_NO_MEMORY);
    return false;
}

BENCH_INLINE void bulk_empty(struct job *job, struct pool pool, void **slots, size_t count)
{
    if (this_allocator.free_bulk)
        this_allocator.free_bulk(pool, count, slots);
    else
        free_slots(job, pool, slots, slots + count, UNTOUCHED);
}

BENCH_LOOP void bulk_run(struct worker *worker)
{
    struct job *job = worker->job;
    struct pool pool = job->pools[0];
    void **slots = worker->objects;
    unsigned long count = job->batch, mask = checkpoint_mask(job), left = job->rounds;

    while (left && bulk_fill(job, pool, slots, count)) {
        if (RARELY(!(--left & mask)) && !worker_checkpoint(worker))
            left = 0;
        bulk_empty(job, pool, slots, count);
    }
}

BENCH_WORKLOAD("bulk", "an allocation and a free, with one call for each batch", .run = bulk_run,
               .batch = 64, .flags = BENCH_BULK | BENCH_IN_ORDER, .place = 7);
