// A workload whose batch picks a pattern of sharing with a known answer. It allocates nothing.
#include "kernel/arch/timer.h"
#include "kernel/bench/counted_lock.h"
#include "kernel/bench/workload.h"
#include "kernel/lib/print.h"
#include "kernel/proc/sleep.h"

enum pattern {
    OWN_LINES = 1,
    OWN_WORDS,
    ONE_WORD,
    COMPARE_AND_SWAP,
    SWEEP,
    SLEEP,
    DEADLOCK,
    WILD_STORE,
    PANIC,
};

#define SWEPT_LINES 256

static _Alignas(64) struct {
    volatile char swept[SWEPT_LINES][64];
    volatile unsigned long words[8];
    volatile unsigned long padded[8][8];
    unsigned long total;
    struct counted_lock lock;
} probe;

static void add_by_swapping(void)
{
    unsigned long seen = 0;

    while (!__atomic_compare_exchange_n(&probe.total, &seen, seen + 1, false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
        continue;
}

static void probe_run(struct worker *worker)
{
    enum pattern pattern = worker->job->batch;

    for (unsigned long i = 0; i < worker->job->pairs; i++) {
        if (pattern == OWN_LINES)
            probe.padded[worker->index][0]++;
        else if (pattern == OWN_WORDS)
            probe.words[worker->index]++;
        else if (pattern == ONE_WORD)
            __atomic_fetch_add(&probe.total, 1, __ATOMIC_RELAXED);
        else if (pattern == COMPARE_AND_SWAP)
            add_by_swapping();
        else if (pattern == SWEEP)
            (void)probe.swept[i % SWEPT_LINES][0];
        else if (pattern == SLEEP)
            sleep_until(clock_ns() + 1000);
        else if (pattern == DEADLOCK)
            counted_lock(&probe.lock);
        else if (pattern == WILD_STORE)
            *(volatile long *)worker->objects[0] = 1;
        else
            panic("as asked");
    }
}

static void probe_clean_up(struct worker *worker)
{
    if (worker->index == 0)
        printf("probe total=%lu\n", probe.total);
}

BENCH_WORKLOAD("probe", "a step", .run = probe_run, .clean_up = probe_clean_up);
