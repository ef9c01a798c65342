// Sets up the allocator, the workload and the instruments that a run asked for, and collects their
// counts afterwards. run.c has the processes that do the running.
#pragma once

#include "kernel/abi/bench.h"
#include "kernel/bench/registry.h"

struct contest {
    const struct allocator *allocator;
    const struct workload *workload; // NULL if the workers loop in user mode
    struct tuning tuning;
    bool timed, audited, metered;

    struct bench_locks locks_at_start;
    struct bench_served served_at_start;
    uint64 page_locks_at_start;
    uint64 page_locks_at_end; // atomic
};

// False if the request makes no sense.
bool contest_choose(struct contest *contest, const struct bench_report *race);

// A failed open leaves nothing to close. Closing frees what the workers left.
enum bench_status contest_open(struct contest *contest, struct job *job);
void contest_close(struct contest *contest, struct job *job);

// Once all workers are ready; then on each hart, just outside the times that it takes.
void contest_start(struct contest *contest, const struct job *job);
void contest_start_hart(struct contest *contest);
void contest_stop_hart(struct contest *contest, unsigned hart);

void contest_collect(const struct contest *contest, const struct job *job,
                     struct bench_report *race);
