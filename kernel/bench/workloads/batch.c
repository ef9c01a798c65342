// The easy case: allocate some objects, free them in the same order, touch none.
#include "kernel/bench/workload.h"

static void batch_plan(struct job *job)
{
    job->pools[0].size = job->size; // no stamp needs room
}

BENCH_LOOP void batch_run(struct worker *worker)
{
    struct job *job = worker->job;
    struct pool pool = job->pools[0];
    void **first = worker->objects, **end = first + job->batch;
    unsigned long mask = checkpoint_mask(job), left = job->rounds;

    do {
        if (!fill_slots(job, pool, first, end, UNTOUCHED))
            return;
        if (RARELY(!(--left & mask)) && !worker_checkpoint(worker))
            left = 0;
        free_slots(job, pool, first, end, UNTOUCHED);
    } while (left);
}

BENCH_WORKLOAD("batch", "an allocation and a free, a batch at a time", .plan = batch_plan,
               .run = batch_run, .flags = BENCH_DEFAULT | BENCH_ANY_BATCH | BENCH_IN_ORDER,
               .place = 1);
