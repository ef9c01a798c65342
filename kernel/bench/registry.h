// The allocators and workloads that were built in. Each pairing of the two leaves a pointer to
// itself in one section of the program, and that is the only list of them.
#pragma once

#include "kernel/bench/allocator.h"

struct workload {
    const char *name, *help; // the help says what one pair is

    // Does job->rounds rounds. It calls worker_checkpoint() now and then, and ends when told to.
    void (*run)(struct worker *worker);

    // All the rest is optional.

    void (*plan)(struct job *job);           // changes what job_plan() chose
    void (*prepare)(struct worker *worker);  // before the clock starts
    void (*clean_up)(struct worker *worker); // frees what is left, even if neither of those ran

    unsigned long size, batch; // the defaults, if not the usual ones
    unsigned flags;            // enum bench_flag
    unsigned place;            // as for an allocator
};

// A workload's loops, compiled for one allocator.
struct pairing {
    const struct allocator *allocator;
    const struct workload *workload;
};

// A NULL name matches any. Gives NULL if there is none such.
const struct pairing *pairing_find(const char *allocator, const char *workload);

// False if there are no more than `index` of that kind.
bool pairings_describe(enum bench_kind kind, unsigned long index, struct bench_entry *entry);

// Warms up with the others, if the job says so; lets the worker prepare; and notes what it holds.
void workload_prepare(const struct workload *workload, struct worker *worker);
// The timed part.
void workload_run(const struct workload *workload, struct worker *worker);
// Both, for a platform that has nothing to do between them. The workers start together.
void workload_perform(const struct workload *workload, struct worker *worker);
// Frees all that the workers left. None of them is running.
void workload_clean_up(const struct workload *workload, struct job *job);
