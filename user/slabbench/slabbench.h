// slabbench: races the allocators on one pinned process for each hart.
#pragma once

#include "kernel/abi/bench.h"
#include "kernel/param.h"
#include "user/hartslab.h"

struct workload {
    const char *name;
    const char *pair; // what one pair is, for the table's heading
    enum bench_workload kind;

    // For a system call workload; false if a call failed.
    bool (*enter)(unsigned hart); // before the clock starts; may be NULL
    bool (*step)(void);
};

extern const struct workload workloads[]; // ends with a NULL name
extern const char *const allocator_names[BENCH_ALLOCATORS + 1];

struct options {
    const struct workload *workload;
    struct bench_request request; // with `pairs` 0 if a run should last `milliseconds`
    unsigned allocators;          // a bit for each enum bench_allocator
    bool allocators_named;        // by the user, so that none may be left out
    unsigned hart_counts;         // bit N stands for a run on N harts
    unsigned repeats;
    unsigned milliseconds;
    bool machine_readable;
};

// Dies, with a message, if they are bad.
void parse_options(int argc, char *argv[], struct options *options);

// Runs `run->request` once, and sets `run->status` and `run->result`.
void measure(const struct workload *workload, struct bench_run *run);

// The same, many times, until it has set `run->request.pairs` to last about `milliseconds`.
void calibrate(const struct workload *workload, struct bench_run *run, unsigned milliseconds);

// A line of the table. All zero if its case was not measured.
struct row {
    struct bench_run median;
    uint64 spread_percent;
};

// `runs` are in order of time.
struct row summarise(const struct bench_run *runs, unsigned count);

void print_table(const struct options *options, struct row rows[NCPU][BENCH_ALLOCATORS]);
void print_line(const struct options *options, const struct bench_run *run);
