// The workloads' loops. A file includes this once, after it has defined
//
//     POOL_ALLOC(pool)           gives an object of a struct workload_pool, or NULL
//     POOL_FREE(pool, object)
//
// and so gets WORKLOAD_LOOPS, the initialiser of a struct workload_loops with that allocator
// compiled in: no allocator pays for an indirect call.
#pragma once

#include "kernel/bench/workload.h"

#define LOOP_INLINE static inline __attribute__((__always_inline__))
// Aligned, because QEMU runs a loop that straddles two pages much more slowly.
#define LOOP      static __attribute__((__noinline__, __aligned__(1024)))
#define RARELY(x) __builtin_expect(!!(x), 0)

// One in this many of mixed's rounds hands its objects to the next worker.
#define MIXED_HAND_OVER 8

// A round whose number has none of these bits set is a checkpoint.
static unsigned long checkpoint_mask(const struct workload_job *job)
{
    unsigned long rounds = 1;

    while (rounds * job->batch < WORKLOAD_CHECKPOINT)
        rounds *= 2;
    return rounds - 1;
}

// Fills the slots from `first` up to `end`, or none of them.
LOOP_INLINE bool alloc_all(struct workload_job *job, struct workload_pool pool, void **first,
                           void **end, bool stamp)
{
    void **slot = first;

    do {
        void *object = POOL_ALLOC(pool);

        if (RARELY(!object)) {
            while (slot != first)
                POOL_FREE(pool, *--slot);
            workload_stop(job, WORKLOAD_NO_MEMORY);
            return false;
        }
        if (stamp)
            *(void ***)object = slot;
        *slot = object;
    } while (++slot != end);
    return true;
}

LOOP_INLINE void free_all(struct workload_job *job, struct workload_pool pool, void **slot,
                          void **end, bool stamped)
{
    do {
        if (stamped && RARELY(*(void ***)*slot != slot))
            workload_stop(job, WORKLOAD_CORRUPT);
        else
            POOL_FREE(pool, *slot);
    } while (++slot != end);
}

// batch: allocate some objects, free them in the same order, touch none.

LOOP void batch_run(struct workload_worker *worker)
{
    struct workload_job *job = worker->job;
    struct workload_pool pool = job->pools[0];
    void **first = worker->objects, **end = first + job->batch;
    unsigned long mask = checkpoint_mask(job), left = job->rounds;

    do {
        if (!alloc_all(job, pool, first, end, false))
            return;
        if (RARELY(!(--left & mask)) && !workload_checkpoint(worker))
            left = 0;
        free_all(job, pool, first, end, false);
    } while (left);
}

// remote: one worker allocates and stamps, another checks and frees. A side that sleeps is woken
// when half of the ring is ready for it.

LOOP bool remote_produce(struct workload_worker *worker, unsigned long limit)
{
    struct workload_job *job = worker->job;
    struct workload_pool pool = job->pools[0];
    struct ring *ring = &worker->out;
    unsigned long batch = job->batch;

    while (ring->producer.chunks < limit) {
        void **chunk = ring->producer.next;

        if (!alloc_all(job, pool, chunk, chunk + batch, true))
            return false;
        ring_advance(ring, &ring->producer, chunk + batch);
    }
    return true;
}

LOOP void remote_consume(struct workload_job *job, struct ring *ring, unsigned long limit)
{
    struct workload_pool pool = job->pools[0];
    unsigned long batch = job->batch;

    while (ring->consumer.chunks < limit) {
        void **chunk = ring->consumer.next;

        free_all(job, pool, chunk, chunk + batch, true);
        ring_advance(ring, &ring->consumer, chunk + batch);
    }
}

// How far one side goes before it looks at the other: half a ring at the most.
static unsigned long stride_limit(const struct ring *ring, unsigned long from, unsigned long limit)
{
    return limit - from > ring->capacity / 2 ? from + ring->capacity / 2 : limit;
}

// Moves what can be moved now, and says how many chunks that was.
static unsigned long remote_step(struct workload_worker *worker)
{
    struct ring *ring = &worker->out;
    unsigned long from = ring->producer.chunks, moved;

    remote_produce(worker, stride_limit(ring, from, ring_produce_limit(ring)));
    moved = ring->producer.chunks - from;
    if (moved && ring_fill(ring) >= ring->capacity / 2)
        workload_wake(ring->consumer.worker);
    for (unsigned i = 0; i < 2 && (ring = worker->in[i]); i++) {
        unsigned long limit = ring_consume_limit(ring, worker->job->rounds);

        from = ring->consumer.chunks;
        remote_consume(worker->job, ring, stride_limit(ring, from, limit));
        moved += ring->consumer.chunks - from;
        if (ring_fill(ring) <= ring->capacity / 2)
            workload_wake(ring->producer.worker);
    }
    return moved;
}

static void remote_run(struct workload_worker *worker)
{
    struct workload_job *job = worker->job;
    unsigned long ends = !!worker->out.capacity + !!worker->in[0] + !!worker->in[1];
    unsigned long mask = checkpoint_mask(job), left = ends * job->rounds;

    while (left && !workload_stopped(job)) {
        unsigned long moved = remote_step(worker);

        if (!moved)
            workload_wait(worker);
        else if ((left & mask) <= moved)
            workload_checkpoint(worker);
        left -= moved;
    }
    workload_wake_peers(worker);
    if (worker->out.capacity && worker->out.consumer.worker != worker)
        worker->handed = job->rounds * job->batch;
}

// mixed: each step replaces a random live object by a new one of random size. An object's first
// and last words hold its address plus its pool's number.

// A linear congruential generator with Knuth's multiplier. Its high bits are the good ones.
LOOP_INLINE unsigned long next_random(unsigned long random)
{
    return random * 6364136223846793005UL + 1;
}

LOOP_INLINE unsigned long *last_word(void *object, struct workload_pool pool)
{
    return (unsigned long *)((char *)object + pool.size) - 1;
}

LOOP_INLINE void *mixed_make(struct workload_job *job, unsigned long random)
{
    unsigned long which = (random >> 40) % WORKLOAD_POOLS;
    struct workload_pool pool = job->pools[which];
    unsigned long *object = POOL_ALLOC(pool);

    if (RARELY(!object)) {
        workload_stop(job, WORKLOAD_NO_MEMORY);
        return NULL;
    }
    *object = *last_word(object, pool) = (unsigned long)object + which;
    return object;
}

LOOP_INLINE void mixed_discard(struct workload_job *job, unsigned long *object)
{
    unsigned long which = *object - (unsigned long)object;

    if (RARELY(which >= WORKLOAD_POOLS || *last_word(object, job->pools[which]) != *object))
        workload_stop(job, WORKLOAD_CORRUPT);
    else
        POOL_FREE(job->pools[which], object);
}

// Picks among the first 1/1 to 1/128 of the live set, so that lifetimes run from about a hundred
// steps to tens of thousands.
LOOP_INLINE void **mixed_slot(void **live, unsigned long random)
{
    return &live[random >> (64 - WORKLOAD_LIVE_BITS) >> ((random >> 44) & 7)];
}

LOOP void mixed_discard_all(struct workload_job *job, void **slot, void **end)
{
    for (; slot != end; slot++)
        mixed_discard(job, *slot);
}

// Frees the objects that it replaces, or puts them in `chunk` if there is one.
LOOP_INLINE bool mixed_replace(struct workload_worker *worker, unsigned long count, void **chunk)
{
    struct workload_job *job = worker->job;
    void **live = worker->objects;
    unsigned long random = worker->random;

    for (unsigned long i = 0; i < count; i++) {
        random = next_random(random);
        void *fresh = mixed_make(job, random);

        if (RARELY(!fresh)) {
            if (chunk)
                mixed_discard_all(job, chunk, chunk + i);
            return false;
        }
        void **slot = mixed_slot(live, random);
        void *old = *slot;

        *slot = fresh;
        if (chunk)
            chunk[i] = old;
        else
            mixed_discard(job, old);
    }
    worker->random = random;
    return true;
}

LOOP bool mixed_keep(struct workload_worker *worker, unsigned long rounds)
{
    return mixed_replace(worker, rounds * worker->job->batch, NULL);
}

// Nobody waits in mixed: when the next worker's ring is full, the objects are freed here.
LOOP bool mixed_hand_over(struct workload_worker *worker)
{
    struct ring *ring = &worker->out;
    unsigned long batch = worker->job->batch;
    void **chunk = ring->producer.next;

    if (ring_fill(ring) == ring->capacity)
        return mixed_keep(worker, 1);
    if (!mixed_replace(worker, batch, chunk))
        return false;
    ring_advance(ring, &ring->producer, chunk + batch);
    if (ring->consumer.worker != worker)
        worker->handed += batch;
    return true;
}

static void mixed_receive(struct workload_job *job, struct ring *ring)
{
    for (unsigned long chunks = ring_fill(ring); chunks; chunks--) {
        void **chunk = ring->consumer.next;

        mixed_discard_all(job, chunk, chunk + job->batch);
        ring_advance(ring, &ring->consumer, chunk + job->batch);
    }
}

static void mixed_run(struct workload_worker *worker)
{
    struct workload_job *job = worker->job;
    unsigned long mask = checkpoint_mask(job) / MIXED_HAND_OVER;

    for (unsigned long left = job->rounds / MIXED_HAND_OVER; left--;) {
        if (!mixed_keep(worker, MIXED_HAND_OVER - 1) || !mixed_hand_over(worker))
            return;
        mixed_receive(job, worker->in[0]);
        if (!(left & mask) && !workload_checkpoint(worker))
            return;
    }
    mixed_keep(worker, job->rounds % MIXED_HAND_OVER);
}

static void loops_prepare(struct workload_worker *worker)
{
    struct workload_job *job = worker->job;

    if (job->kind == WORKLOAD_REMOTE)
        remote_produce(worker, worker->out.capacity);
    for (unsigned i = 0; job->kind == WORKLOAD_MIXED && i < 1U << WORKLOAD_LIVE_BITS; i++) {
        worker->random = next_random(worker->random);
        worker->objects[i] = mixed_make(job, worker->random);
        if (!worker->objects[i])
            break;
    }
    workload_checkpoint(worker);
}

static void loops_run(struct workload_worker *worker)
{
    if (!workload_checkpoint(worker))
        return;
    if (worker->job->kind == WORKLOAD_BATCH)
        batch_run(worker);
    else if (worker->job->kind == WORKLOAD_REMOTE)
        remote_run(worker);
    else
        mixed_run(worker);
}

// Frees all that the worker left, however its run ended.
static void loops_clean_up(struct workload_worker *worker)
{
    struct workload_job *job = worker->job;
    void **end = worker->objects;

    if (job->kind == WORKLOAD_REMOTE) {
        remote_consume(job, &worker->out, worker->out.producer.chunks);
    } else if (job->kind == WORKLOAD_MIXED) {
        while (end != worker->out.first && *end)
            end++;
        mixed_discard_all(job, worker->objects, end);
        mixed_receive(job, &worker->out);
    }
}

// clang-format off
#define WORKLOAD_LOOPS {loops_prepare, loops_run, loops_clean_up}
// clang-format on
