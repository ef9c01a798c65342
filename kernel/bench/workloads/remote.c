// One worker allocates and stamps, another checks and frees, with a ring between them. A side that
// can do nothing sleeps, and is woken when half of the ring is ready for it.
#include "kernel/bench/workload.h"

// Deep enough that half of a ring lasts longer than waking a hart takes.
#define REMOTE_RING_OBJECTS 8192

// A waiter looks this often and then sleeps: the host may have stopped its peer to run it.
#define REMOTE_POLLS 256

// Even workers allocate and odd ones free. With an odd count, the last worker that frees serves
// two; a lone worker does both in turn.
static void remote_plan(struct job *job)
{
    unsigned count = job->worker_count;

    for (unsigned from = 0; from < count; from += 2) {
        unsigned to = from + 1 < count ? from + 1 : count > 1 ? from - 1 : from;

        job->worker_slots = job_link_ring(job, from, to, REMOTE_RING_OBJECTS);
    }
    job->most_live = job->worker_slots;
    job_set_allocating(job, (count + 1) / 2);
}

// The count of chunks that the producer can reach now. A ring starts and ends full, so that every
// allocator is made to hold the same objects at its peak.
static unsigned long remote_produce_limit(const struct ring *ring)
{
    return ring->capacity ? ring_passed(&ring->consumer) + ring->capacity : 0;
}

static unsigned long remote_consume_limit(const struct ring *ring, unsigned long rounds)
{
    unsigned long produced = ring_passed(&ring->producer);

    return produced < rounds ? produced : rounds;
}

static bool remote_can_move(const struct worker *worker)
{
    for (unsigned i = 0; i < 2 && worker->in[i]; i++)
        if (worker->in[i]->consumer.chunks <
            remote_consume_limit(worker->in[i], worker->job->rounds))
            return true;
    return worker->out.producer.chunks < remote_produce_limit(&worker->out);
}

// The fence pairs with the one in remote_wait(): either a peer sees the chunks that this worker
// moved, or this worker sees that the peer sleeps.
static void remote_wake_peers(struct worker *worker)
{
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    for (unsigned i = 0; i < 2 && worker->in[i]; i++)
        worker_wake_if_asleep(worker->in[i]->producer.worker);
    if (worker->out.capacity)
        worker_wake_if_asleep(worker->out.consumer.worker);
}

static void remote_wait(struct worker *worker)
{
    for (unsigned polls = 0; polls < REMOTE_POLLS; polls++)
        if (remote_can_move(worker))
            return;
    remote_wake_peers(worker);
    if (!worker_checkpoint(worker))
        return;
    __atomic_store_n(&worker->asleep, 1, __ATOMIC_RELAXED);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (!remote_can_move(worker))
        platform_sleep(worker);
    __atomic_store_n(&worker->asleep, 0, __ATOMIC_RELAXED);
}

BENCH_LOOP bool remote_produce(struct worker *worker, unsigned long limit)
{
    struct job *job = worker->job;
    struct pool pool = job->pools[0];
    struct ring *ring = &worker->out;
    unsigned long batch = job->batch;

    while (ring->producer.chunks < limit) {
        void **chunk = ring->producer.next;

        if (!fill_slots(job, pool, chunk, chunk + batch, STAMPED))
            return false;
        ring_advance(ring, &ring->producer, chunk + batch);
    }
    return true;
}

BENCH_LOOP void remote_consume(struct job *job, struct ring *ring, unsigned long limit)
{
    struct pool pool = job->pools[0];
    unsigned long batch = job->batch;

    while (ring->consumer.chunks < limit) {
        void **chunk = ring->consumer.next;

        free_slots(job, pool, chunk, chunk + batch, STAMPED);
        ring_advance(ring, &ring->consumer, chunk + batch);
    }
}

// How far one side goes before it looks at the other: half a ring at the most.
static unsigned long remote_stride_limit(const struct ring *ring, unsigned long from,
                                         unsigned long limit)
{
    return limit - from > ring->capacity / 2 ? from + ring->capacity / 2 : limit;
}

// Moves what can be moved now, and says how many chunks that was.
static unsigned long remote_step(struct worker *worker)
{
    struct ring *ring = &worker->out;
    unsigned long from = ring->producer.chunks, moved;

    remote_produce(worker, remote_stride_limit(ring, from, remote_produce_limit(ring)));
    moved = ring->producer.chunks - from;
    if (moved && ring_fill(ring) >= ring->capacity / 2)
        worker_wake_if_asleep(ring->consumer.worker);
    for (unsigned i = 0; i < 2 && (ring = worker->in[i]); i++) {
        unsigned long limit = remote_consume_limit(ring, worker->job->rounds);

        from = ring->consumer.chunks;
        remote_consume(worker->job, ring, remote_stride_limit(ring, from, limit));
        moved += ring->consumer.chunks - from;
        if (ring_fill(ring) <= ring->capacity / 2)
            worker_wake_if_asleep(ring->producer.worker);
    }
    return moved;
}

static void remote_run(struct worker *worker)
{
    struct job *job = worker->job;
    unsigned long ends = !!worker->out.capacity + !!worker->in[0] + !!worker->in[1];
    unsigned long mask = checkpoint_mask(job), left = ends * job->rounds;

    while (left && !job_stopped(job)) {
        unsigned long moved = remote_step(worker);

        if (!moved)
            remote_wait(worker);
        else if ((left & mask) <= moved)
            worker_checkpoint(worker);
        left -= moved;
    }
    remote_wake_peers(worker);
    if (worker->out.capacity && worker->out.consumer.worker != worker)
        worker->handed = job->rounds * job->batch;
}

static void remote_prepare(struct worker *worker)
{
    ring_place(&worker->out, worker->objects, worker->job->batch);
    remote_produce(worker, worker->out.capacity);
}

static void remote_clean_up(struct worker *worker)
{
    remote_consume(worker->job, &worker->out, worker->out.producer.chunks);
}

BENCH_WORKLOAD("remote", "an allocation on one hart and the free on another", .plan = remote_plan,
               .prepare = remote_prepare, .run = remote_run, .clean_up = remote_clean_up,
               .batch = 64, .flags = BENCH_DEFAULT | BENCH_HAND_OVER | BENCH_IN_ORDER, .place = 4);
