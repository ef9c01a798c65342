// The part of the workloads that is the same for every allocator: sizes, wiring and waiting.
#include "kernel/bench/workload.h"

// A remote ring is deep enough that half of it lasts longer than waking a hart takes.
#define REMOTE_RING_OBJECTS 8192UL
#define REMOTE_RING_BYTES   (4UL << 20)
#define MIXED_RING_OBJECTS  512UL
#define MIN_RING_CHUNKS     2UL

// A waiter looks this often and then sleeps: the host may have stopped its peer to run it.
#define WAIT_POLLS 256

// Mixed's sizes, in 32nds of the largest. Small objects are the commonest, as in a kernel.
static const unsigned char mixed_sizes[WORKLOAD_POOLS] = {2, 3, 4, 6, 8, 12, 16, 32};

bool workload_find(const char *name, enum workload_kind *kind)
{
    static const char *const names[] = {"batch", "remote", "mixed"};

    for (*kind = WORKLOAD_BATCH; *kind <= WORKLOAD_MIXED; ++*kind)
        if (__builtin_strcmp(name, names[*kind]) == 0)
            return true;
    return false;
}

static unsigned long divide_up(unsigned long value, unsigned long divisor)
{
    return (value + divisor - 1) / divisor;
}

static unsigned long whole_words(unsigned long bytes)
{
    return bytes ? divide_up(bytes, sizeof(long)) * sizeof(long) : sizeof(long);
}

static unsigned long ring_chunks(const struct workload_job *job)
{
    unsigned long objects = job->kind == WORKLOAD_MIXED ? MIXED_RING_OBJECTS : REMOTE_RING_OBJECTS;

    if (job->kind == WORKLOAD_BATCH)
        return 0;
    if (objects * job->size > REMOTE_RING_BYTES)
        objects = REMOTE_RING_BYTES / job->size;
    return objects / job->batch > MIN_RING_CHUNKS ? objects / job->batch : MIN_RING_CHUNKS;
}

static unsigned long held_objects(const struct workload_job *job)
{
    if (job->kind == WORKLOAD_MIXED)
        return 1UL << WORKLOAD_LIVE_BITS;
    return job->kind == WORKLOAD_BATCH ? job->batch : 0;
}

static void link_ring(struct workload_job *job, unsigned from, unsigned to)
{
    struct workload_worker *consumer = &job->workers[to];
    struct ring *ring = &job->workers[from].out;

    ring->capacity = ring_chunks(job);
    ring->producer.worker = &job->workers[from];
    ring->consumer.worker = consumer;
    consumer->in[consumer->in[0] != NULL] = ring;
}

// Even workers allocate and odd ones free. With an odd count, the last worker that frees serves
// two; a lone worker does both in turn.
static unsigned link_remote(struct workload_job *job)
{
    unsigned count = job->worker_count;

    for (unsigned from = 0; from + 1 < count; from += 2)
        link_ring(job, from, from + 1);
    if (count % 2)
        link_ring(job, count - 1, count > 1 ? count - 2 : 0);
    return divide_up(count, 2);
}

void workload_plan(struct workload_job *job)
{
    unsigned allocating = job->worker_count;

    job->pool_count = 1;
    job->pools[0].size = job->size;
    if (job->kind == WORKLOAD_REMOTE) {
        job->pools[0].size = whole_words(job->size);
        allocating = link_remote(job);
    } else if (job->kind == WORKLOAD_MIXED) {
        job->pool_count = WORKLOAD_POOLS;
        for (unsigned i = 0; i < WORKLOAD_POOLS; i++)
            job->pools[i].size = whole_words(job->size * mixed_sizes[i] / 32);
        for (unsigned i = 1; i < job->worker_count; i++)
            link_ring(job, i - 1, i);
        link_ring(job, job->worker_count - 1, 0);
    }
    job->rounds = divide_up(job->pairs * job->worker_count, allocating * job->batch);
    job->total_pairs = job->rounds * job->batch * allocating;
    job->worker_bytes = (held_objects(job) + ring_chunks(job) * job->batch) * sizeof(void *);
    for (unsigned i = 0; i < job->worker_count; i++) {
        job->workers[i].job = job;
        job->workers[i].index = i;
        job->workers[i].random = i + 1;
    }
}

void workload_attach(struct workload_worker *worker, void *memory)
{
    struct ring *ring = &worker->out;

    worker->objects = memory;
    ring->first = worker->objects + held_objects(worker->job);
    ring->end = ring->first + ring->capacity * worker->job->batch;
    ring->producer.next = ring->consumer.next = ring->first;
}

void workload_stop(struct workload_job *job, enum workload_status reason)
{
    enum workload_status running = WORKLOAD_OK;

    __atomic_compare_exchange_n(&job->status, &running, reason, false, __ATOMIC_SEQ_CST,
                                __ATOMIC_RELAXED);
    for (unsigned i = 0; i < job->worker_count; i++)
        platform_wake(&job->workers[i]);
}

bool workload_checkpoint(struct workload_worker *worker)
{
    unsigned long pages = platform_pages(worker->job);

    if (pages > worker->peak_pages)
        worker->peak_pages = pages;
    if (platform_interrupted())
        workload_stop(worker->job, WORKLOAD_INTERRUPTED);
    return !workload_stopped(worker->job);
}

unsigned long workload_peak_pages(const struct workload_job *job)
{
    unsigned long peak = 0;

    for (unsigned i = 0; i < job->worker_count; i++)
        if (job->workers[i].peak_pages > peak)
            peak = job->workers[i].peak_pages;
    return peak;
}

unsigned long workload_handed(const struct workload_job *job)
{
    unsigned long handed = 0;

    for (unsigned i = 0; i < job->worker_count; i++)
        handed += job->workers[i].handed;
    return handed;
}

static bool can_move(const struct workload_worker *worker)
{
    for (unsigned i = 0; i < 2 && worker->in[i]; i++)
        if (worker->in[i]->consumer.chunks < ring_consume_limit(worker->in[i], worker->job->rounds))
            return true;
    return worker->out.producer.chunks < ring_produce_limit(&worker->out);
}

void workload_wake(struct workload_worker *worker)
{
    if (__atomic_load_n(&worker->asleep, __ATOMIC_RELAXED) &&
        __atomic_exchange_n(&worker->asleep, 0, __ATOMIC_RELAXED))
        platform_wake(worker);
}

// The fence pairs with the one in workload_wait(): either a peer sees the chunks that this worker
// moved, or this worker sees that the peer sleeps.
void workload_wake_peers(struct workload_worker *worker)
{
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    for (unsigned i = 0; i < 2 && worker->in[i]; i++)
        workload_wake(worker->in[i]->producer.worker);
    if (worker->out.capacity)
        workload_wake(worker->out.consumer.worker);
}

void workload_wait(struct workload_worker *worker)
{
    for (unsigned polls = 0; polls < WAIT_POLLS; polls++)
        if (can_move(worker))
            return;
    workload_wake_peers(worker);
    if (!workload_checkpoint(worker))
        return;
    __atomic_store_n(&worker->asleep, 1, __ATOMIC_RELAXED);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (!can_move(worker))
        platform_sleep(worker);
    __atomic_store_n(&worker->asleep, 0, __ATOMIC_RELAXED);
}
