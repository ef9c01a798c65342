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
    job->worker_slots = job->most_live = job->round_pairs = job->batch;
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

bool worker_meet(struct worker *worker)
{
    struct job *job = worker->job;
    unsigned count = job->worker_count;
    unsigned arrival = __atomic_add_fetch(&job->arrivals, 1, __ATOMIC_ACQ_REL);
    unsigned last = (arrival + count - 1) / count * count;

    for (unsigned i = 0; arrival == last && i < count; i++)
        if (i != worker->index)
            platform_wake(&job->workers[i]);
    while (__atomic_load_n(&job->arrivals, __ATOMIC_ACQUIRE) < last && !job_stopped(job)) {
        platform_sleep(worker);
        if (platform_interrupted(worker))
            job_stop(job, BENCH_INTERRUPTED);
    }
    return !job_stopped(job);
}

void job_collect(const struct job *job, struct bench_result *result)
{
    unsigned long start_ns = ~0UL, end_ns = 0;

    *result = (struct bench_result){.pairs = job->total_pairs};
    for (unsigned i = 0; i < job->worker_count; i++) {
        const struct worker *worker = &job->workers[i];

        if (worker->start_ns < start_ns)
            start_ns = worker->start_ns;
        if (worker->end_ns > end_ns)
            end_ns = worker->end_ns;
        if (worker->peak_pages > result->peak_pages)
            result->peak_pages = worker->peak_pages;
        result->handed += worker->handed;
    }
    result->ns = end_ns - start_ns;
    result->line_ns[BENCH_BEFORE] = job->line_timings[BENCH_BEFORE].ns;
    result->line_ns[BENCH_AFTER] = job->line_timings[BENCH_AFTER].ns;
}
