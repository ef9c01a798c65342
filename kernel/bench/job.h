// A job is the work that a run gives its workers, one on each hart: the pools, the rounds, and how
// far each has come. A run does its job briefly as a warm-up, and then with the clock going.
// This file, the registry and the workloads compile unchanged on three platforms: this kernel, the
// Linux driver and the host.
//
// A platform fills in a job and calls job_plan(); gives each worker its memory and opens the
// allocator; has a thread for each worker call workload_perform(); and when all have returned,
// collects the result, cleans up after each and closes the allocator.
#pragma once

#ifdef __KERNEL__
#include <linux/stddef.h>
#include <linux/types.h>
#else
#include <stdbool.h>
#include <stddef.h>
#endif

#include "kernel/abi/bench_types.h"
#include "kernel/bench/ring.h"

#define JOB_MAX_POOLS  64
#define JOB_CHECKPOINT 16384 // about this many pairs from one checkpoint to the next

// Where objects of one size come from.
struct pool {
    void *cache; // the allocator's to use
    unsigned long size;
};

// For an allocator that is one of our caches.
struct tuning {
    unsigned flags; // the allocator's cache_flags
    int settings[BENCH_SETTINGS];
};

struct worker {
    struct ring out;
    struct job *job;
    void **objects;       // job->worker_slots of them, all NULL at first
    struct ring *in[2];   // the rings that this worker empties; NULL if it has fewer
    unsigned long random; // the state of its generator, seeded by `index`
    unsigned long handed; // objects given to another worker
    unsigned long peak_pages;
    unsigned long start_ns, end_ns;
    unsigned long live;      // for packing.h: the first so many slots hold objects of pools[0]
    unsigned long unvisited; // packing.c's own
    unsigned index;
    int asleep; // atomic
    bool cleaned_up;
};

struct job {
    // Set by the platform.
    unsigned worker_count;
    unsigned long size, batch;
    unsigned long pairs; // for each worker
    struct worker *workers;
    struct tuning tuning;
    bool warm_up;   // see warm_up.c
    bool time_line; // see line_time.c

    // Set by job_plan(), and then changed as the workload likes.
    struct pool pools[JOB_MAX_POOLS]; // one, of `size` rounded up to whole words
    unsigned pool_count;
    unsigned allocating;        // how many of the workers allocate: all
    unsigned long rounds;       // for each of those
    unsigned long round_pairs;  // a batch; call job_set_allocating() after changing it
    unsigned long worker_slots; // the length of each worker's `objects`: a batch
    unsigned long most_live;    // of one worker's objects, with BENCH_IN_ORDER: a batch

    unsigned long total_pairs; // `pairs` of every worker, rounded up to whole rounds
    enum bench_status status;  // atomic; anything but BENCH_OK ends the run
    unsigned arrivals;         // atomic; at the workers' meetings

    struct line_timing {
        unsigned long passes; // atomic
        unsigned long ns;
    } __attribute__((aligned(64))) line_timings[BENCH_MOMENTS];
};

// The workers must be all zero. `adjust` is the workload's plan(), and may be NULL.
void job_plan(struct job *job, void (*adjust)(struct job *job));

// For a workload's plan(): leaves all the allocating to `count` workers.
void job_set_allocating(struct job *job, unsigned count);

// For a workload's plan(): a ring for about `objects` objects. Returns the slots that it needs.
unsigned long job_link_ring(struct job *job, unsigned from, unsigned to, unsigned long objects);

// Ends the run for all workers. The first reason stands.
void job_stop(struct job *job, enum bench_status reason);

// Notes the pages in use. False when the run must end.
bool worker_checkpoint(struct worker *worker);

// Waits for all the workers. False if the job stops first.
bool worker_meet(struct worker *worker);

// Every worker calls this. The first two pass a cache line to and fro, and time that.
void worker_time_line(struct worker *worker, enum bench_moment moment);

// Once all the workers have ended: sets the figures that they kept.
void job_collect(const struct job *job, struct bench_result *result);

// What a platform provides. None is called for each object.
unsigned long platform_clock_ns(void);
bool platform_interrupted(struct worker *worker);
unsigned long platform_pages(const struct job *job); // that the allocator holds now
void platform_sleep(struct worker *worker);          // until a platform_wake(), past or future
void platform_wake(struct worker *worker);

static inline bool job_stopped(const struct job *job)
{
    return __atomic_load_n(&job->status, __ATOMIC_RELAXED) != BENCH_OK;
}

// For a workload whose workers set `asleep` before they sleep.
static inline void worker_wake_if_asleep(struct worker *worker)
{
    if (__atomic_load_n(&worker->asleep, __ATOMIC_RELAXED) &&
        __atomic_exchange_n(&worker->asleep, 0, __ATOMIC_RELAXED))
        platform_wake(worker);
}

static inline unsigned long job_worker_bytes(const struct job *job)
{
    return job->worker_slots * sizeof(void *);
}

static inline unsigned long whole_words(unsigned long bytes)
{
    return bytes ? (bytes + sizeof(long) - 1) / sizeof(long) * sizeof(long) : sizeof(long);
}
