#include "kernel/bench/job.h"

#define MIN_RING_CHUNKS 2UL
#define MAX_RING_BYTES  (4UL << 20) // of objects

void job_set_allocating(struct job *job, unsigned count)
{
    unsigned long round_pairs = count * job->round_pairs;

    job->allocating = count;
    // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): a job has a worker and a batch
    job->rounds = (job->pairs * job->worker_count + round_pairs - 1) / round_pairs;
}

void job_plan(struct job *job, void (*adjust)(struct job *job))
{
    for (unsigned i = 0; i < job->worker_count; i++) {
        job->workers[i].job = job;
        job->workers[i].index = i;
        job->workers[i].random = i + 1;
    }
    job->pools[0] = (struct pool){.size = whole_words(job->size)};
    job->pool_count = 1;
    job->worker_slots = job->round_pairs = job->batch;
    job_set_allocating(job, job->worker_count);
    if (adjust)
        adjust(job);
    job->total_pairs = job->rounds * job->round_pairs * job->allocating;
}

unsigned long job_link_ring(struct job *job, unsigned from, unsigned to, unsigned long objects)
{
    struct worker *consumer = &job->workers[to];
    struct ring *ring = &job->workers[from].out;

    if (objects * job->size > MAX_RING_BYTES)
        objects = MAX_RING_BYTES / job->size;
    ring->capacity = objects / job->batch;
    if (ring->capacity < MIN_RING_CHUNKS)
        ring->capacity = MIN_RING_CHUNKS;
    ring->producer.worker = &job->workers[from];
    ring->consumer.worker = consumer;
    consumer->in[consumer->in[0] != NULL] = ring;
    return ring->capacity * job->batch;
}

void job_stop(struct job *job, enum bench_status reason)
{
    enum bench_status running = BENCH_OK;

    __atomic_compare_exchange_n(&job->status, &running, reason, false, __ATOMIC_SEQ_CST,
                                __ATOMIC_RELAXED);
    for (unsigned i = 0; i < job->worker_count; i++)
        platform_wake(&job->workers[i]);
}

bool worker_checkpoint(struct worker *worker)
{
    if (job_stopped(worker->job)) // another worker may be planning it anew
        return false;

    unsigned long pages = platform_pages(worker->job);

    if (pages > worker->peak_pages)
        worker->peak_pages = pages;
    if (platform_interrupted(worker))
        job_stop(worker->job, BENCH_INTERRUPTED);
    return !job_stopped(worker->job);
}

unsigned long job_peak_pages(const struct job *job)
{
    unsigned long peak = 0;

    for (unsigned i = 0; i < job->worker_count; i++)
        if (job->workers[i].peak_pages > peak)
            peak = job->workers[i].peak_pages;
    return peak;
}

unsigned long job_handed(const struct job *job)
{
    unsigned long handed = 0;

    for (unsigned i = 0; i < job->worker_count; i++)
        handed += job->workers[i].handed;
    return handed;
}
