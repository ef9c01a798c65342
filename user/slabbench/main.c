// For each count of harts, runs the allocators in turn, over and over, and then reports them.
#include "user/slabbench/slabbench.h"

static struct options options;

// Each allocator's runs on the current count of harts, in order of time.
static struct bench_run *runs[BENCH_ALLOCATORS];
static struct row rows[NCPU][BENCH_ALLOCATORS];

// Progress is a line on standard error, with a dot for each run.
static void show_progress(const char *text)
{
    if (!options.machine_readable)
        fprintf(2, "%s", text);
}

// Says why a run failed. Only a baseline that nobody asked for may be left out.
static void report_failure(const struct bench_run *run)
{
    const struct bench_request *request = &run->request;
    const char *name = allocator_names[request->allocator];
    bool baseline = request->allocator == BENCH_PAGE || request->allocator == BENCH_BITMAP;

    show_progress("\n");
    if (run->status == BENCH_TOO_LARGE)
        warn("%s has no objects of size %lu (-s)", name, request->size);
    else if (run->status == BENCH_NO_MEMORY)
        warn("out of memory: %s cannot hold workload %s with batch %lu (-b) and size %lu (-s) on "
             "%u hart%s",
             name, options.workload->name, request->batch, request->size, request->harts,
             request->harts == 1 ? "" : "s");
    else if (run->status == BENCH_CORRUPT)
        die("%s is broken: an object changed while it was in use", name);
    else if (run->status == BENCH_INTERRUPTED)
        die("the run was interrupted: a worker ended early");
    else
        die("the kernel refused the run");
    if (options.allocators_named || !baseline)
        exit(1);
}

static void insert_by_time(struct bench_run *sorted, unsigned count, const struct bench_run *run)
{
    for (; count > 0 && sorted[count - 1].result.ns > run->result.ns; count--)
        sorted[count] = sorted[count - 1];
    sorted[count] = *run;
}

// False if the allocator is left out.
static bool run_once(unsigned allocator, unsigned harts, unsigned repeat)
{
    struct bench_run run = {.request = repeat ? runs[allocator]->request : options.request};

    run.request.allocator = allocator;
    run.request.harts = harts;
    if (!run.request.pairs)
        calibrate(options.workload, &run, options.milliseconds);
    if (run.status == BENCH_OK)
        measure(options.workload, &run);
    if (run.status != BENCH_OK) {
        report_failure(&run);
        return false;
    }
    insert_by_time(runs[allocator], repeat, &run);
    if (options.machine_readable)
        print_line(&options, &run);
    return true;
}

static void race(unsigned harts)
{
    unsigned running = options.allocators;
    char heading[32];

    snprintf(heading, sizeof(heading), "measuring on %u hart%s ", harts, harts == 1 ? " " : "s");
    show_progress(heading);
    for (unsigned repeat = 0; repeat < options.repeats; repeat++) {
        for (unsigned i = 0; i < BENCH_ALLOCATORS; i++) {
            if (running & 1U << i && !run_once(i, harts, repeat))
                running &= ~(1U << i);
            show_progress(running & 1U << i ? "." : "");
        }
    }
    show_progress("\n");
    for (unsigned i = 0; i < BENCH_ALLOCATORS; i++)
        if (running & 1U << i)
            rows[harts - 1][i] = summarise(runs[i], options.repeats);
}

int main(int argc, char *argv[])
{
    parse_options(argc, argv, &options);
    for (unsigned i = 0; i < BENCH_ALLOCATORS; i++) {
        runs[i] = malloc(options.repeats * sizeof(struct bench_run));
        if (!runs[i])
            die("out of memory");
    }
    tracemute(1); // until this process ends, however it ends
    for (unsigned harts = 1; harts <= NCPU; harts++)
        if (options.hart_counts & 1U << harts)
            race(harts);
    if (!options.machine_readable)
        print_table(&options, rows);
    return 0;
}
