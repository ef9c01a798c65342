// Plays a recorded trace, whole, once in each round. Before the clock starts, each worker picks its
// own events out of the script, and writes them down as steps. Hart H of the trace is played by
// worker H modulo their count.
#include "kernel/bench/script.h"
#include "kernel/bench/workload.h"

#define REPLAY_CHECK_STEPS 4096 // from one checkpoint to the next

// A waiter looks for longer than waking takes. Otherwise its peer would fall asleep while waiting
// for it to wake, and the two would go on so by turns.
#define REPLAY_POLL_NS 100000
#define REPLAY_POLLS   256 // between readings of the clock

enum replay_action {
    REPLAY_ALLOC = 0,
    REPLAY_FREE = 1,

    // Added to either.
    REPLAY_SHARED = 1 << 1, // another worker is at the slot's other end
    REPLAY_CHECK = 1 << 2,
    REPLAY_LAST = 1 << 3,
};

static void replay_plan(struct job *job)
{
    const struct script_header *header = replay_script.header;

    job->pool_count = header->pool_count;
    for (unsigned i = 0; i < header->pool_count; i++)
        job->pools[i] = (struct pool){.size = header->pool_sizes[i]};
    job->size = header->pool_sizes[0];
    job->most_live = SCRIPT_LARGEST / job->size; // `none` may give them the same memory
    job->worker_slots = 1;                       // for its first step
    job->round_pairs = header->event_count / 2;
    job_set_allocating(job, 1);
}

static unsigned replay_worker_of(const struct job *job, unsigned slot, bool is_free)
{
    return replay_script.slots[slot].harts[is_free] % job->worker_count;
}

// A worker's steps follow those of the workers before it.
static struct script_step *replay_first_step(const struct worker *worker)
{
    struct script_step *first = replay_script.steps;

    for (unsigned i = 0; worker->index && i < replay_script.header->event_count; i++) {
        struct script_event event = replay_script.events[i];

        first += replay_worker_of(worker->job, event.slot, event.is_free) < worker->index;
    }
    return first;
}

static void replay_prepare(struct worker *worker)
{
    const struct job *job = worker->job;
    struct script_step *first = replay_first_step(worker), *step = first;

    for (unsigned i = 0; i < replay_script.header->event_count; i++) {
        struct script_event event = replay_script.events[i];

        if (replay_worker_of(job, event.slot, event.is_free) != worker->index)
            continue;

        const struct script_slot *slot = &replay_script.slots[event.slot];
        unsigned peer = replay_worker_of(job, event.slot, !event.is_free);
        bool shared = peer != worker->index;
        bool check =
            i == replay_script.header->peak_event || (step - first + 1) % REPLAY_CHECK_STEPS == 0;

        *step++ = (struct script_step){
            .cache = job->pools[slot->pool].cache,
            .slot_offset = event.slot * sizeof(void *),
            .words = slot->size / sizeof(long),
            .action = event.is_free | (shared ? REPLAY_SHARED : 0) | (check ? REPLAY_CHECK : 0),
            .peer = peer,
        };
        worker->handed += shared && !event.is_free ? job->rounds : 0;
    }
    if (step != first) {
        step[-1].action |= REPLAY_LAST | REPLAY_CHECK;
        worker->objects[0] = first;
    }
}

BENCH_INLINE void **replay_slot(void **objects, const struct script_step *step)
{
    return (void **)((char *)objects + step->slot_offset);
}

BENCH_INLINE struct pool replay_pool(const struct script_step *step)
{
    return (struct pool){step->cache, step->words * sizeof(long)};
}

// A new object's first word is written, as its user would. Nothing reads it.
BENCH_INLINE bool replay_alloc(struct job *job, void **objects, const struct script_step *step,
                               bool shared)
{
    void **object = this_allocator.alloc(replay_pool(step));

    if (RARELY(!object)) {
        job_stop(job, BENCH_NO_MEMORY);
        return false;
    }
    *object = NULL;
    if (shared)
        __atomic_store_n(replay_slot(objects, step), object, __ATOMIC_RELEASE);
    else
        *replay_slot(objects, step) = object;
    return true;
}

BENCH_INLINE void replay_free(void **objects, const struct script_step *step, bool shared)
{
    void **slot = replay_slot(objects, step), *object = *slot;

    if (shared)
        __atomic_store_n(slot, NULL, __ATOMIC_RELEASE);
    else
        *slot = NULL;
    this_allocator.free(replay_pool(step), object);
}

// A free needs its object. An allocation needs the free of the round before to have been done.
BENCH_INLINE bool replay_is_ready(void **objects, const struct script_step *step)
{
    bool is_filled = __atomic_load_n(replay_slot(objects, step), __ATOMIC_ACQUIRE);

    return is_filled == (step->action & REPLAY_FREE);
}

// A step wakes its peer with no fence, and so may miss one that is falling asleep. This does not.
static void replay_wake_all(struct job *job)
{
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    for (unsigned i = 0; i < job->worker_count; i++)
        worker_wake_if_asleep(&job->workers[i]);
}

static bool replay_poll(void **objects, const struct script_step *step)
{
    for (unsigned polls = 0; polls < REPLAY_POLLS; polls++)
        if (replay_is_ready(objects, step))
            return true;
    return false;
}

// False if the job stops first.
static bool replay_wait(struct worker *worker, void **objects, const struct script_step *step)
{
    if (replay_poll(objects, step))
        return true;
    replay_wake_all(worker->job);
    for (unsigned long start = platform_clock_ns(); platform_clock_ns() - start < REPLAY_POLL_NS;)
        if (replay_poll(objects, step))
            return true;
    while (!replay_is_ready(objects, step)) {
        if (!worker_checkpoint(worker))
            return false;
        __atomic_store_n(&worker->asleep, 1, __ATOMIC_RELAXED);
        __atomic_thread_fence(__ATOMIC_SEQ_CST);
        if (!replay_is_ready(objects, step))
            platform_sleep(worker);
        __atomic_store_n(&worker->asleep, 0, __ATOMIC_RELAXED);
    }
    return true;
}

// False if the run must end.
BENCH_LOOP bool replay_round(struct worker *worker, const struct script_step *step, bool due)
{
    struct job *job = worker->job;
    void **objects = replay_script.objects;

    for (;; step++) {
        unsigned action = step->action;

        do {
            for (; action == REPLAY_ALLOC; action = (++step)->action)
                if (!replay_alloc(job, objects, step, false))
                    return false;
            for (; action == REPLAY_FREE; action = (++step)->action)
                replay_free(objects, step, false);
        } while (action == REPLAY_ALLOC);

        if (!replay_is_ready(objects, step) && !replay_wait(worker, objects, step))
            return false;
        if (action & REPLAY_FREE)
            replay_free(objects, step, true);
        else if (!replay_alloc(job, objects, step, true))
            return false;
        worker_wake_if_asleep(&job->workers[step->peer]);
        if (action & REPLAY_CHECK && due && !worker_checkpoint(worker))
            return false;
        if (action & REPLAY_LAST)
            return true;
    }
}

static void replay_run(struct worker *worker)
{
    struct job *job = worker->job;
    unsigned long rounds_a_check = JOB_CHECKPOINT / job->round_pairs + 1;

    for (unsigned long left = worker->objects[0] ? job->rounds : 0; left--;)
        if (!replay_round(worker, worker->objects[0], left % rounds_a_check == 0))
            return;
    replay_wake_all(job);
}

static void replay_clean_up(struct worker *worker)
{
    const struct job *job = worker->job;

    for (unsigned i = 0; i < replay_script.header->slot_count; i++) {
        const struct script_slot *slot = &replay_script.slots[i];

        if (replay_script.objects[i] && replay_worker_of(job, i, true) == worker->index) {
            this_allocator.free((struct pool){job->pools[slot->pool].cache, slot->size},
                                replay_script.objects[i]);
            replay_script.objects[i] = NULL;
        }
    }
}

BENCH_WORKLOAD("replay", "an allocation of the recorded trace, and its free", .plan = replay_plan,
               .prepare = replay_prepare, .run = replay_run, .clean_up = replay_clean_up,
               .batch = 1, .flags = BENCH_TRACE | BENCH_MANY_SIZES | BENCH_IN_ORDER);
