// The batch, remote and mixed workloads. This file, workload.c and workload_loops.h compile
// unchanged in this kernel, in the Linux driver and on the host.
//
// A platform fills in a job and calls workload_plan(); makes the pools and gives each worker its
// memory with workload_attach(); has a thread per worker prepare, wait for the others, and run;
// and when all have returned, cleans up after each. Only the run is timed.
#pragma once

#ifdef __KERNEL__
#include <linux/stddef.h>
#include <linux/types.h>
#else
#include <stdbool.h>
#include <stddef.h>
#endif

#define WORKLOAD_POOLS      8     // object sizes in mixed
#define WORKLOAD_LIVE_BITS  12    // a mixed worker keeps 2^12 objects alive
#define WORKLOAD_CHECKPOINT 16384 // about this many pairs from one checkpoint to the next

enum workload_kind {
    WORKLOAD_BATCH,
    WORKLOAD_REMOTE,
    WORKLOAD_MIXED
};

enum workload_status {
    WORKLOAD_OK,
    WORKLOAD_NO_MEMORY,
    WORKLOAD_CORRUPT,
    WORKLOAD_INTERRUPTED,
};

// Where objects of one size come from. An allocator uses the member that it needs.
struct workload_pool {
    void *cache;
    unsigned long size;
};

// One side of a ring. Only its worker writes it, so it has a cache line to itself.
struct ring_end {
    unsigned long chunks; // how many have passed this end
    void **next;
    struct workload_worker *worker;
} __attribute__((aligned(64)));

// A bounded queue of chunks, each of `batch` objects, from one worker to another.
struct ring {
    struct ring_end producer, consumer;
    void **first, **end;
    unsigned long capacity; // in chunks
};

struct workload_worker {
    struct ring out;
    struct workload_job *job;
    void **objects;       // the batch, or the live set
    struct ring *in[2];   // the rings that this worker empties; NULL if it has fewer
    unsigned long random; // the state of mixed's generator
    unsigned long handed; // objects given to another worker
    unsigned long peak_pages;
    unsigned index;
    int asleep; // atomic
};

struct workload_job {
    // Set by the platform.
    enum workload_kind kind;
    unsigned worker_count;
    unsigned long size, batch;
    unsigned long pairs; // for each worker
    struct workload_worker *workers;

    // Set by workload_plan(). The platform adds each pool's cache.
    struct workload_pool pools[WORKLOAD_POOLS];
    unsigned pool_count;
    unsigned long rounds;       // batches or chunks, for each worker that allocates
    unsigned long total_pairs;  // `pairs` of every worker, rounded up to whole rounds
    unsigned long worker_bytes; // what workload_attach() wants

    enum workload_status status; // atomic; anything but WORKLOAD_OK ends the run
};

// The workloads, compiled for one allocator by including workload_loops.h.
struct workload_loops {
    void (*prepare)(struct workload_worker *worker);
    void (*run)(struct workload_worker *worker);
    void (*clean_up)(struct workload_worker *worker);
};

bool workload_find(const char *name, enum workload_kind *kind);
// The workers must be all zero.
void workload_plan(struct workload_job *job);
// `memory` is job->worker_bytes of zeroes.
void workload_attach(struct workload_worker *worker, void *memory);
// Ends the run for all workers. The first reason stands.
void workload_stop(struct workload_job *job, enum workload_status reason);
// Notes the pages in use. False when the run must end.
bool workload_checkpoint(struct workload_worker *worker);
unsigned long workload_peak_pages(const struct workload_job *job);
unsigned long workload_handed(const struct workload_job *job);

// For the remote loop.
void workload_wait(struct workload_worker *worker);
void workload_wake(struct workload_worker *worker);
void workload_wake_peers(struct workload_worker *worker);

// What a platform provides. None is called for each object.
bool platform_interrupted(void);
unsigned long platform_pages(const struct workload_job *job); // in the pools' slabs, now
void platform_sleep(struct workload_worker *worker); // until a platform_wake(), past or future
void platform_wake(struct workload_worker *worker);

static inline bool workload_stopped(const struct workload_job *job)
{
    return __atomic_load_n(&job->status, __ATOMIC_RELAXED) != WORKLOAD_OK;
}

static inline unsigned long ring_passed(const struct ring_end *end)
{
    return __atomic_load_n(&end->chunks, __ATOMIC_ACQUIRE);
}

static inline unsigned long ring_fill(const struct ring *ring)
{
    return ring_passed(&ring->producer) - ring_passed(&ring->consumer);
}

// Gives the chunk at `end`, which stops at `after`, to the ring's other side.
static inline void ring_advance(const struct ring *ring, struct ring_end *end, void **after)
{
    end->next = after == ring->end ? ring->first : after;
    __atomic_store_n(&end->chunks, end->chunks + 1, __ATOMIC_RELEASE);
}

// The count of chunks that the producer can reach now. A remote ring starts and ends full, so
// that every allocator is made to hold the same objects at its peak.
static inline unsigned long ring_produce_limit(const struct ring *ring)
{
    return ring->capacity ? ring_passed(&ring->consumer) + ring->capacity : 0;
}

static inline unsigned long ring_consume_limit(const struct ring *ring, unsigned long rounds)
{
    unsigned long produced = ring_passed(&ring->producer);

    return produced < rounds ? produced : rounds;
}
