// Times a cache line on its way from one hart to another. A host may move its cores near and far
// apart, so two runs that share memory can be compared only if this time was alike in both.
#include "kernel/bench/job.h"

#define STRETCHES         8 // the quickest counts, since an interrupt can only add time
#define STRETCH_PASSES    128
#define PATIENCE_NS       2000000 // the host may not be running both harts at once
#define POLLS_PER_READING 4096    // of the clock, which is slow

// The first worker makes the even passes and the second the odd ones. False if time ran out.
static bool pass_line(struct line_timing *timing, unsigned long pass, unsigned long deadline)
{
    for (unsigned polls = 1; __atomic_load_n(&timing->passes, __ATOMIC_RELAXED) != pass; polls++)
        if (polls % POLLS_PER_READING == 0 && platform_clock_ns() > deadline)
            return false;
    __atomic_store_n(&timing->passes, pass + 1, __ATOMIC_RELAXED);
    return true;
}

// The nanoseconds of one pass, or 0.
static unsigned long quickest_pass(struct line_timing *timing, unsigned long pass)
{
    unsigned long deadline = platform_clock_ns() + PATIENCE_NS, quickest = 0;

    for (unsigned stretch = 0; stretch < STRETCHES; stretch++) {
        unsigned long start = platform_clock_ns();

        for (unsigned long end = pass + STRETCH_PASSES; pass != end; pass += 2)
            if (!pass_line(timing, pass, deadline))
                return quickest;

        unsigned long ns = (platform_clock_ns() - start) / STRETCH_PASSES;

        // The first stretch includes the wait for the other hart to arrive.
        if (stretch > 0 && (!quickest || ns < quickest))
            quickest = ns;
    }
    return quickest;
}

void worker_time_line(struct worker *worker, enum bench_moment moment)
{
    struct job *job = worker->job;
    struct line_timing *timing = &job->line_timings[moment];

    if (!job->time_line || job->worker_count < 2 || !worker_meet(worker) || worker->index > 1)
        return;

    unsigned long ns = quickest_pass(timing, worker->index);

    if (worker->index == 0)
        timing->ns = ns;
}
