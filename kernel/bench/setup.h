// Sets up the allocator, the workload and the instrument that a run asked for, and collects their
// counts afterwards. run.c has the processes that do the running.
#pragma once

#include "kernel/abi/bench.h"
#include "kernel/bench/registry.h"

struct setup {
    const struct allocator *allocator;
    const struct workload *workload; // NULL if the workers loop in user mode
    enum bench_instrument instrument;
    struct tuning tuning;

    struct bench_locks locks_at_start;
    struct bench_served served_at_start;
    uint64 page_locks_at_start;
    uint64 page_locks_at_end; // atomic
};

// False if the request makes no sense.
bool setup_choose(struct setup *setup, const struct bench_request *request);

// A failed open leaves nothing to close. Closing frees what the workers left.
enum bench_status setup_open(struct setup *setup, struct job *job);
void setup_close(struct setup *setup, struct job *job);

// Once all workers are ready; then on each hart, just outside the times that it takes.
void setup_start(struct setup *setup, const struct job *job);
void setup_start_hart(struct setup *setup);
void setup_stop_hart(struct setup *setup, unsigned hart);

void setup_collect(const struct setup *setup, const struct job *job, struct bench_result *result);
