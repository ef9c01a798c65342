// Gets a job's workers ready, starts them, and cleans up after them. A job with `warm_up` is first
// run briefly from its plan to its clean-up, on the allocator that will be timed. The timed run
// then finds its code translated, its slabs made and its memory touched.
#include "kernel/bench/registry.h"

// Makes the job as new, but for its open allocator. The other workers are waiting.
static void plan_again(const struct workload *workload, struct job *job)
{
    struct pool pools[JOB_MAX_POOLS];

    for (struct worker *each = job->workers; each != job->workers + job->worker_count; each++) {
        __builtin_memset(&each->out, 0, sizeof(each->out));
        each->in[0] = each->in[1] = NULL;
        each->handed = each->live = 0;
        each->asleep = each->cleaned_up = false;
    }
    __builtin_memcpy(pools, job->pools, sizeof(pools));
    job_plan(job, workload->plan);
    __builtin_memcpy(job->pools, pools, sizeof(pools));
}

// Each worker clears its own slots, which so stay in its own cache. Then worker 0 plans, for all.
// The job may stop at any meeting, so no worker is marked as due for a clean-up before every slot
// is clear: its freed objects would be freed again.
static bool start_over(const struct workload *workload, struct worker *worker, unsigned long pairs)
{
    if (!worker_meet(worker))
        return false;
    for (unsigned long slot = 0; slot < worker->job->worker_slots; slot++)
        worker->objects[slot] = NULL;
    if (!worker_meet(worker))
        return false;
    if (worker->index == 0) {
        worker->job->pairs = pairs;
        plan_again(workload, worker->job);
    }
    return worker_meet(worker);
}

static void clean_up(const struct workload *workload, struct worker *worker)
{
    if (workload->clean_up && !worker->cleaned_up)
        workload->clean_up(worker);
    worker->cleaned_up = true;
}

static bool warm_up(const struct workload *workload, struct worker *worker)
{
    struct job *job = worker->job;
    unsigned long pairs = job->pairs, enough = JOB_CHECKPOINT + job->batch;

    if (!start_over(workload, worker, pairs < enough ? pairs : enough))
        return false;
    if (workload->prepare)
        workload->prepare(worker);
    if (!worker_meet(worker))
        return false;
    workload->run(worker);
    // One at a time, as a clean-up expects, and each on its own hart, which keeps its objects.
    for (unsigned turn = 0; workload->clean_up && turn < job->worker_count; turn++) {
        if (!worker_meet(worker))
            return false;
        if (turn == worker->index)
            clean_up(workload, worker);
    }
    return start_over(workload, worker, pairs);
}

void workload_prepare(const struct workload *workload, struct worker *worker)
{
    bool warm = worker->job->warm_up && !(workload->flags & BENCH_SHRINKS);

    if (warm && !warm_up(workload, worker))
        return;
    if (workload->prepare)
        workload->prepare(worker);
    worker_checkpoint(worker);
}

void workload_run(const struct workload *workload, struct worker *worker)
{
    worker->start_ns = platform_clock_ns();
    if (!job_stopped(worker->job))
        workload->run(worker);
    worker->end_ns = platform_clock_ns();
}

void workload_perform(const struct workload *workload, struct worker *worker)
{
    workload_prepare(workload, worker);
    worker_time_line(worker, BENCH_BEFORE);
    worker_meet(worker);
    workload_run(workload, worker);
    worker_time_line(worker, BENCH_AFTER);
}

void workload_clean_up(const struct workload *workload, struct job *job)
{
    for (unsigned i = 0; i < job->worker_count; i++)
        clean_up(workload, &job->workers[i]);
}
