// An allocator as the benchmark runner sees it. One run exists at a time, so a contender may keep
// its state in static variables from open() to close().
#pragma once

#include "kernel/abi/bench.h"
#include "kernel/bench/workload.h"

struct contender {
    struct workload_loops loops; // all NULL if the workers loop in user mode

    // Makes the job's pools. On failure it leaves nothing to close.
    enum bench_status (*open)(struct workload_job *job, const struct bench_request *request);
    void (*close)(struct workload_job *job);

    // Adds its lock counts so far. May pause the other harts.
    void (*count_locks)(const struct workload_job *job, struct bench_locks *locks);

    // These two may be NULL. pages() is called during the run, and so must be cheap.
    unsigned long (*pages)(const struct workload_job *job);
    void (*add_results)(struct bench_result *result);
};

extern const struct contender cache_contender;       // percpu and locked, inlined
extern const struct contender called_contender;      // the same through function calls
extern const struct contender timed_contender;       // the same with each call timed
extern const struct contender page_contender;        // a page for each object
extern const struct contender bitmap_contender;      // the bitmap slab
extern const struct contender real_caches_contender; // the kernel's own caches
