// A first-in, first-out queue of at most a batch, which swells and shrinks by random bursts.
//
// The queue is a stretch of a longer tape of slots, so that neither of its ends has to wrap around.
// A pass fills the queue and moves it along the tape until it is empty. Its script is drawn before
// the clock starts: where each burst of frees ends, and each burst of allocations, by turns.
#include "kernel/bench/workload.h"

#define QUEUE_PASS_ROUNDS  8    // a pass has at least this many batches,
#define QUEUE_PASS_OBJECTS 1024 // and at least about this many objects

static unsigned long queue_pass_rounds(const struct job *job)
{
    unsigned long rounds = QUEUE_PASS_OBJECTS / job->batch;

    return rounds > QUEUE_PASS_ROUNDS ? rounds : QUEUE_PASS_ROUNDS;
}

// A least length for bursts puts a bound on the length of a script.
static unsigned long queue_least_burst(const struct job *job)
{
    return job->batch / 64 + 1;
}

// The worker's memory has the tape, a script for the whole passes, and one for the short last pass.
// Gives the slot at which script `nth` starts.
static unsigned long queue_script_start(const struct job *job, unsigned nth)
{
    unsigned long tape = queue_pass_rounds(job) * job->batch;

    return tape + nth * 2 * (tape / queue_least_burst(job) + 1);
}

static void queue_plan(struct job *job)
{
    job->worker_slots = queue_script_start(job, 2);
}

static void queue_draw_script(struct worker *worker, unsigned nth, unsigned long rounds)
{
    unsigned long batch = worker->job->batch, least = queue_least_burst(worker->job);
    unsigned long head = 0, tail = batch, end = rounds * batch;
    void **script = worker->objects + queue_script_start(worker->job, nth);

    while (tail < end) {
        head += worker_draw(worker, least, tail - head);
        tail += worker_draw(worker, least, batch - (tail - head));
        *script++ = worker->objects + head;
        *script++ = worker->objects + (tail < end ? tail : end);
    }
}

static void queue_prepare(struct worker *worker)
{
    unsigned long pass_rounds = queue_pass_rounds(worker->job);

    queue_draw_script(worker, 0, pass_rounds);
    queue_draw_script(worker, 1, worker->job->rounds % pass_rounds);
}

// False if the run must end.
BENCH_LOOP bool queue_pass(struct worker *worker, void **script, unsigned long rounds, bool due)
{
    struct job *job = worker->job;
    struct pool pool = job->pools[0];
    void **head = worker->objects, **tail = head + job->batch, **end = head + rounds * job->batch;

    if (!fill_slots(job, pool, head, tail, STAMPED))
        return false;
    if (due && !worker_checkpoint(worker))
        end = tail;
    for (; tail != end; script += 2) {
        void **new_head = script[0], **new_tail = script[1];

        free_slots(job, pool, head, new_head, STAMPED);
        head = new_head;
        if (!fill_slots(job, pool, tail, new_tail, STAMPED))
            break;
        tail = new_tail;
    }
    if (head != tail)
        free_slots(job, pool, head, tail, STAMPED);
    return !job_stopped(job);
}

static void queue_run(struct worker *worker)
{
    struct job *job = worker->job;
    unsigned long pass_rounds = queue_pass_rounds(job), last_rounds = job->rounds % pass_rounds;
    unsigned long passes_a_checkpoint = checkpoint_mask(job) / pass_rounds + 1;
    void **script = worker->objects + queue_script_start(job, 0);

    for (unsigned long left = job->rounds / pass_rounds; left--;)
        if (!queue_pass(worker, script, pass_rounds, left % passes_a_checkpoint == 0))
            return;
    if (last_rounds)
        queue_pass(worker, worker->objects + queue_script_start(job, 1), last_rounds, true);
}

BENCH_WORKLOAD("queue", "an allocation and a free, through a queue of changing length",
               .plan = queue_plan, .prepare = queue_prepare, .run = queue_run, .batch = 1024,
               .flags = BENCH_ANY_BATCH | BENCH_IN_ORDER, .place = 3);
