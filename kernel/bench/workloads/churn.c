// Grow the live set to a batch, shrink it at random to a tenth, and then replace that tenth at
// random, ten times over. The replacing gives an allocator its chance to empty most of its pages.
#include "kernel/bench/workload.h"

#define CHURN_SHARE 10
#define CHURN_STEP  50 // objects freed before any is replaced; a lone one would just come back

static unsigned long churn_survivors(const struct job *job)
{
    return (job->batch + CHURN_SHARE - 1) / CHURN_SHARE;
}

static void churn_plan(struct job *job)
{
    job->round_pairs = 2 * job->batch - churn_survivors(job);
    job_set_allocating(job, job->worker_count);
}

static void churn_prepare(struct worker *worker)
{
    grow_live(worker, churn_survivors(worker->job));
}

// The last live object moves into each emptied slot, and takes its stamp along.
BENCH_INLINE void churn_shrink(struct worker *worker, unsigned long count)
{
    struct job *job = worker->job;
    struct pool pool = job->pools[0];

    for (unsigned long live = worker->live; live > count; live--) {
        void **slot = worker->objects + worker_draw(worker, 0, live - 1);
        void **last = worker->objects + live - 1;

        free_slot(job, pool, slot, STAMPED);
        if (slot != last) {
            *slot = *last;
            *(void ***)*slot -= last - slot;
        }
    }
    worker->live = count;
}

BENCH_LOOP void churn_run(struct worker *worker)
{
    struct job *job = worker->job;
    unsigned long mask = checkpoint_mask(job), left = job->rounds, survivors = worker->live;

    while (left && grow_live(worker, job->batch)) {
        if (!(--left & mask) && !worker_checkpoint(worker))
            return;
        churn_shrink(worker, survivors);
        for (unsigned long due = job->batch, step; due; due -= step) {
            step = survivors < CHURN_STEP ? survivors : CHURN_STEP;
            step = due < step ? due : step;
            churn_shrink(worker, survivors - step);
            if (!grow_live(worker, survivors))
                return;
        }
    }
}

BENCH_WORKLOAD("churn", "an allocation and a random free; a tenth lives on", .plan = churn_plan,
               .prepare = churn_prepare, .run = churn_run, .clean_up = free_live, .batch = 32768,
               .flags = BENCH_PACKING, .place = 9);
