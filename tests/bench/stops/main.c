// Stops a job of each workload at every point where it can be stopped, and checks that the clean-up
// frees each object exactly once. The workers are coroutines, so a seed repeats exactly.
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include "kernel/bench/registry.h"
#include "kernel/bench/script.h"

#define WORKERS      3
#define SEEDS        4
#define STACK_BYTES  (64 * 1024)
#define OBJECT_BYTES 64
#define MOST_OBJECTS 32768

enum cause {
    KILLED,
    OUT_OF_MEMORY
};

static struct seat {
    ucontext_t context;
    bool is_woken, is_asleep, is_done;
    char stack[STACK_BYTES];
} seats[WORKERS];

static ucontext_t scheduler;
static struct worker workers[WORKERS];
static struct job job;
static const struct workload *workload;
static unsigned running;
static bool is_cleaning_up;

static enum cause cause;
static unsigned long steps, stop_step; // a step is one turn of a worker
static unsigned seed;

// Objects are never written by the ledger, so a stale stamp cannot hide a second free.
static _Alignas(long) char objects[MOST_OBJECTS][OBJECT_BYTES];
static bool is_live[MOST_OBJECTS];
static unsigned spare[MOST_OBJECTS], spare_count, made;

static void fail(const char *what)
{
    errx(1, "%s, seed %u, %s at step %lu: %s", workload->name, seed,
         cause == KILLED ? "killed" : "out of memory", stop_step, what);
}

void *ledger_alloc(struct pool pool)
{
    if (cause == OUT_OF_MEMORY && steps > stop_step)
        return NULL;
    if (pool.size > OBJECT_BYTES || (spare_count == 0 && made == MOST_OBJECTS))
        fail("the ledger is too small");

    unsigned index = spare_count ? spare[--spare_count] : made++;

    is_live[index] = true;
    return objects[index];
}

void ledger_free(struct pool pool, void *object)
{
    size_t index = (size_t)((char *)object - objects[0]) / OBJECT_BYTES;

    (void)pool;
    if (index >= made || !is_live[index])
        fail("an object was freed that was not live");
    is_live[index] = false;
    spare[spare_count++] = (unsigned)index;
}

static void give_way(void)
{
    if (!is_cleaning_up)
        swapcontext(&seats[running].context, &scheduler);
}

// It leaps, so that a worker that polls for a while soon sleeps.
unsigned long platform_clock_ns(void)
{
    static unsigned long now;

    return now += 1000000;
}

bool platform_interrupted(struct worker *worker)
{
    (void)worker;
    give_way();
    return false;
}

unsigned long platform_pages(const struct job *unused)
{
    (void)unused;
    return 0;
}

void platform_sleep(struct worker *worker)
{
    struct seat *seat = &seats[worker->index];

    seat->is_asleep = true;
    give_way();
    seat->is_asleep = seat->is_woken = false;
}

void platform_wake(struct worker *worker)
{
    seats[worker->index].is_woken = true;
}

static void work(void)
{
    workload_perform(workload, &workers[running]);
    seats[running].is_done = true;
}

static void set_up(void)
{
    memset(workers, 0, sizeof(workers));
    job = (struct job){.worker_count = WORKERS,
                       .size = OBJECT_BYTES,
                       .batch = 16,
                       .pairs = 256,
                       .workers = workers,
                       .warm_up = true};
    job_plan(&job, workload->plan);
    for (unsigned i = 0; i < WORKERS; i++) {
        struct seat *seat = &seats[i];

        if (!(workers[i].objects = calloc(1, job_worker_bytes(&job))))
            err(1, "calloc");
        seat->is_woken = seat->is_asleep = seat->is_done = false;
        getcontext(&seat->context);
        seat->context.uc_stack = (stack_t){.ss_sp = seat->stack, .ss_size = sizeof(seat->stack)};
        seat->context.uc_link = &scheduler;
        makecontext(&seat->context, work, 0);
    }
    steps = spare_count = made = 0;
    is_cleaning_up = false;
}

// Chooses a worker that can run. False when all are done.
static bool choose(unsigned *state)
{
    unsigned ready[WORKERS], count = 0, done = 0;

    for (unsigned i = 0; i < WORKERS; i++) {
        if (seats[i].is_done)
            done++;
        else if (!seats[i].is_asleep || seats[i].is_woken)
            ready[count++] = i;
    }
    if (count > 0)
        running = ready[(unsigned)rand_r(state) % count];
    else if (done < WORKERS)
        fail("every worker is asleep");
    return count > 0;
}

// Returns whether the job lasted until its stop.
static bool run_job(void)
{
    set_up();
    for (unsigned state = seed; choose(&state);) {
        if (steps++ == stop_step && cause == KILLED)
            job_stop(&job, BENCH_INTERRUPTED);
        swapcontext(&scheduler, &seats[running].context);
    }
    is_cleaning_up = true;
    workload_clean_up(workload, &job);
    if (job.status == BENCH_CORRUPT)
        fail("an object changed while in use");
    if (spare_count != made)
        fail("an object was never freed");
    for (unsigned i = 0; i < WORKERS; i++)
        free(workers[i].objects);
    return steps > stop_step;
}

int main(void)
{
    static long script[1024];
    struct bench_entry entry;

    if (!script_load(script, fread(script, 1, sizeof(script), stdin)))
        errx(1, "standard input must be a script for the workload replay");
    for (unsigned long i = 0; pairings_describe(BENCH_A_WORKLOAD, i, &entry); i++) {
        unsigned long stops = 0;

        workload = pairing_find(NULL, entry.name)->workload;
        for (cause = KILLED; cause <= OUT_OF_MEMORY; cause++)
            for (seed = 1; seed <= SEEDS; seed++)
                for (stop_step = 0; run_job(); stop_step++)
                    stops++;
        printf("%s %lu\n", entry.name, stops);
    }
    return 0;
}
