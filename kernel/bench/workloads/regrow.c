// Free a burst in a random order, allocate a twentieth of it again, and use those objects. An
// allocator that hands objects out in the order of their frees spreads these over all the burst's
// pages. The next burst is made of them and of new ones, so a round has a batch of pairs.
#include "kernel/bench/workload.h"

#define REGROW_SHARE 20
#define REGROW_USES  4 // walks over the new objects

static void regrow_plan(struct job *job)
{
    job->worker_slots = 2 * job->batch; // the burst, and then the order of its frees
}

static void regrow_prepare(struct worker *worker)
{
    worker_draw_order(worker);
    grow_live(worker, (worker->job->batch + REGROW_SHARE - 1) / REGROW_SHARE);
}

BENCH_LOOP void regrow_run(struct worker *worker)
{
    struct job *job = worker->job;
    struct pool pool = job->pools[0];
    void **first = worker->objects, **order = first + job->batch;
    unsigned long mask = checkpoint_mask(job), left = job->rounds, few = worker->live;

    while (left && grow_live(worker, job->batch)) {
        if (!(--left & mask) && !worker_checkpoint(worker))
            return;
        free_in_order(job, pool, order, order + job->batch);
        worker->live = 0;
        if (!grow_live(worker, few))
            return;
        for (unsigned use = 0; use < REGROW_USES; use++)
            for (void **slot = first; slot != first + few; slot++)
                if (RARELY(*(void **volatile *)*slot != slot))
                    job_stop(job, BENCH_CORRUPT);
    }
}

BENCH_WORKLOAD("regrow", "an allocation and a random free; a twentieth regrows",
               .plan = regrow_plan, .prepare = regrow_prepare, .run = regrow_run,
               .clean_up = free_live, .size = 128, .batch = 16000, .flags = BENCH_PACKING,
               .place = 8);
