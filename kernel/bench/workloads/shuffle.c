// Allocate a batch, and free it in a random order, as a program that empties a hash table does.
// The order is drawn before the clock starts.
#include "kernel/bench/workload.h"

static void shuffle_plan(struct job *job)
{
    job->worker_slots = 2 * job->batch;
}

// The loop runs from one full batch to the next, so that a checkpoint sees the most memory, and a
// round need not ask whether one is due.
BENCH_LOOP void shuffle_run(struct worker *worker)
{
    struct job *job = worker->job;
    struct pool pool = job->pools[0];
    void **first = worker->objects, **order = first + job->batch, **end = order + job->batch;
    unsigned long stretch = checkpoint_mask(job) + 1, left = job->rounds - 1;

    if (!fill_slots(job, pool, first, order, STAMPED))
        return;
    while (worker_checkpoint(worker) && left) {
        unsigned long rounds = left < stretch ? left : stretch;

        left -= rounds;
        do {
            free_in_order(job, pool, order, end);
            if (!fill_slots(job, pool, first, order, STAMPED))
                return;
        } while (--rounds);
    }
    free_in_order(job, pool, order, end);
}

BENCH_WORKLOAD("shuffle", "an allocation and a free, in a random order", .plan = shuffle_plan,
               .prepare = worker_draw_order, .run = shuffle_run, .batch = 4096,
               .flags = BENCH_DEFAULT | BENCH_ANY_BATCH | BENCH_IN_ORDER, .place = 2);
