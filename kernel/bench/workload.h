// What a workload's file includes. The file ends with
//
//     BENCH_WORKLOAD("name", "what one pair is", .run = ...);
//
// and the build compiles it once for each allocator, whose file it names in BENCH_ALLOCATOR_FILE.
// `this_allocator` is then a constant, so a call through it is a direct one. A workload that
// includes nothing else runs on Linux and on the host as well. Those in workloads/ are compiled as
// one file, so each starts its names with its own.
#pragma once

#include "kernel/bench/registry.h"

#include BENCH_ALLOCATOR_FILE // NOLINT(bugprone-suspicious-include)

#define BENCH_WORKLOAD(...) BENCH_NUMBERED(__COUNTER__, __VA_ARGS__)
#define BENCH_NUMBERED(...) BENCH_REGISTER(__VA_ARGS__) // now the counter is a number
#define BENCH_REGISTER(n, its_name, its_help, ...)                                                 \
    BENCH_CHECK_TEXTS(its_name, its_help);                                                         \
    static const struct workload workload_##n = {.name = its_name, .help = its_help, __VA_ARGS__}; \
    static const struct pairing pairing_##n = {&this_allocator, &workload_##n};                    \
    static const struct pairing *const registration_##n                                            \
        __attribute__((__used__, __section__("bench_pairs"))) = &pairing_##n

// For a function with a timed loop: QEMU runs a loop that straddles two pages much more slowly.
#define BENCH_LOOP static __attribute__((__noinline__, __aligned__(1024)))

#define RARELY(condition) __builtin_expect(!!(condition), 0)

// A round whose number has none of these bits set is due for a checkpoint.
static inline unsigned long checkpoint_mask(const struct job *job)
{
    unsigned long rounds = 1;

    while (rounds * job->batch < JOB_CHECKPOINT)
        rounds *= 2;
    return rounds - 1;
}

// A linear congruential generator with Knuth's multiplier. Its high bits are the good ones.
BENCH_INLINE unsigned long next_random(unsigned long random)
{
    return random * 6364136223846793005UL + 1;
}

// From `least` to `most`, which are less than 2^32 apart.
static inline unsigned long worker_draw(struct worker *worker, unsigned long least,
                                        unsigned long most)
{
    worker->random = next_random(worker->random);
    return least + ((worker->random >> 32) * (most - least + 1) >> 32);
}

// A stamp is the address of the object's slot, written into its first word.
#define STAMPED   true
#define UNTOUCHED false

// Fills the slots from `first` up to `end`, at least one; or fills none, and stops the job.
BENCH_INLINE bool fill_slots(struct job *job, struct pool pool, void **first, void **end,
                             bool stamped)
{
    void **slot = first;

    do {
        void *object = this_allocator.alloc(pool);

        if (RARELY(!object)) {
            while (slot != first)
                this_allocator.free(pool, *--slot);
            job_stop(job, BENCH_NO_MEMORY);
            return false;
        }
        if (stamped)
            *(void ***)object = slot;
        *slot = object;
    } while (++slot != end);
    return true;
}

// Frees the slot's object. One that has lost its stamp stops the job instead.
BENCH_INLINE void free_slot(struct job *job, struct pool pool, void **slot, bool stamped)
{
    if (stamped && RARELY(*(void ***)*slot != slot))
        job_stop(job, BENCH_CORRUPT);
    else
        this_allocator.free(pool, *slot);
}

BENCH_INLINE void free_slots(struct job *job, struct pool pool, void **slot, void **end,
                             bool stamped)
{
    do
        free_slot(job, pool, slot, stamped);
    while (++slot != end);
}

// For a worker with two batches of slots: fills the second with pointers to the slots of the first,
// in a random order. This is Fisher and Yates's shuffle, done as the list grows.
static inline void worker_draw_order(struct worker *worker)
{
    void **order = worker->objects + worker->job->batch;

    for (unsigned long i = 0; i < worker->job->batch; i++) {
        unsigned long place = worker_draw(worker, 0, i);

        order[i] = order[place];
        order[place] = &worker->objects[i];
    }
}

BENCH_INLINE void free_in_order(struct job *job, struct pool pool, void **order, void **end)
{
    do
        free_slot(job, pool, *order, STAMPED);
    while (++order != end);
}

// Allocates until `count` of the worker's slots are live. False if that stopped the job.
BENCH_INLINE bool grow_live(struct worker *worker, unsigned long count)
{
    struct job *job = worker->job;
    void **slots = worker->objects;

    if (worker->live < count &&
        !fill_slots(job, job->pools[0], slots + worker->live, slots + count, STAMPED))
        return false;
    worker->live = count;
    return true;
}

// A workload's clean_up(). The stamps no longer match, since job_packing() has sorted the slots.
static inline void free_live(struct worker *worker)
{
    while (worker->live)
        this_allocator.free(worker->job->pools[0], worker->objects[--worker->live]);
}
