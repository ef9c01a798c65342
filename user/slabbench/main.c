// slabbench's main loop. For each workload, size, batch and count of harts, it runs the allocators
// in turn, over and over, and then reports them.
#include "user/slabbench/slabbench.h"

#define USUAL_RUN_MS 150
#define LEAST_RUN_MS 20
#define ALL_RUNS_MS  9000  // what the runs of all tables should take, unless -t or -n is given
#define AUDIT_PAIRS  65536 // of all harts

// One variant's runs on the current count of harts.
struct series {
    struct variant variant;
    struct bench_run next;  // with the result of its audit
    struct bench_run *runs; // in order of time
    bool excused;           // it has been said that it cannot hold this shape
};

static struct series *series; // of the current workload
static unsigned series_count;
static bool any_measured;

// Progress is a line on standard error, with a dot for each run.
static void show_progress(const char *text)
{
    if (!options.machine_readable)
        fprintf(2, "%s", text);
}

static void explain_failure(const struct shape *shape, const char *name,
                            const struct bench_run *run)
{
    const struct bench_request *request = &run->request;
    const char *workload = shape->workload->listed.name;

    show_progress("\n");
    if (run->status == BENCH_TOO_LARGE)
        warn("%s has no objects of size %lu (-s)", name, request->size);
    else if (run->status == BENCH_UNTUNABLE)
        warn("%s cannot lay out objects of size %lu (-s) in that way", name, request->size);
    else if (run->status == BENCH_NO_MEMORY)
        warn("out of memory: %s cannot hold workload %s with batch %lu (-b) and size %lu (-s) on "
             "%u hart%s",
             name, workload, request->batch, request->size, request->harts,
             request->harts == 1 ? "" : "s");
    else if (run->status == BENCH_HANDED_TWICE)
        warn("%s is broken: it handed out one object twice, in workload %s", name, workload);
    else if (run->status == BENCH_CORRUPT)
        warn("%s is broken: an object changed while workload %s used it; it was handed out twice, "
             "or overlaps another",
             name, workload);
    else if (run->status == BENCH_INTERRUPTED)
        warn("the run was interrupted: a worker ended early");
    else
        warn("the kernel refused the run");
}

// A failure ends the program. But with -k, or if it is a user's allocator that nobody named, one
// that cannot hold the case is only left out.
static void handle_failure(const struct shape *shape, struct series *own,
                           const struct bench_run *run)
{
    bool cannot_hold = run->status == BENCH_TOO_LARGE || run->status == BENCH_NO_MEMORY ||
                       run->status == BENCH_UNTUNABLE;
    bool is_optional = options.keep_going ||
                       (!options.allocators_named && has(own->variant.allocator, BENCH_EXTRA));

    if (!cannot_hold || !is_optional) {
        explain_failure(shape, own->variant.label, run);
        exit(1);
    }
    if (options.machine_readable && !own->excused) // a table says so itself
        explain_failure(shape, own->variant.label, run);
    own->excused = true;
}

// A run of its own, for the counts that an instrument gives. A failure becomes that of `run`.
static struct bench_result count_with(enum bench_instrument instrument,
                                      const struct entry *workload, struct bench_run *run,
                                      uint64 pairs)
{
    static struct bench_run copy;

    copy = *run;
    copy.request.instrument = instrument;
    copy.request.pairs = pairs;
    measure(workload, &copy);
    run->status = copy.status;
    return copy.result;
}

// Of each hart. A short run gets a short audit, which matters in the simulator.
static uint64 audit_pairs(unsigned harts)
{
    uint64 most = AUDIT_PAIRS / harts;

    return options.pairs && options.pairs < most ? options.pairs : most;
}

// An allocator that a user has added is audited before it is timed, and so is any on several nodes.
static void get_ready(const struct shape *shape, struct series *own, unsigned harts)
{
    const struct entry *workload = shape->workload, *allocator = own->variant.allocator;
    struct bench_run *run = &own->next;
    struct bench_result audit = {0};

    *run = (struct bench_run){
        .request = {.harts = harts,
                    .instrument = options.latency ? BENCH_TIME_CALLS : BENCH_NO_INSTRUMENT,
                    .size = shape->size,
                    .batch = shape->batch,
                    .pairs = options.pairs},
    };
    memcpy(run->request.settings, own->variant.settings, sizeof(run->request.settings));
    strcpy(run->request.allocator, allocator->listed.name);
    strcpy(run->request.workload, workload->step ? "" : workload->listed.name);
    if (!workload->step && (has(allocator, BENCH_EXTRA) || machine.nodes > 1))
        audit = count_with(BENCH_AUDIT, workload, run, audit_pairs(harts) + shape->batch);
    if (run->status == BENCH_OK && !options.pairs)
        calibrate(workload, run, options.milliseconds);
    run->request.time_line = !machine.counts_instructions;
    run->result = audit;
}

static void insert_by_time(struct bench_run *sorted, unsigned count, const struct bench_run *run)
{
    for (; count > 0 && sorted[count - 1].result.ns > run->result.ns; count--)
        sorted[count] = sorted[count - 1];
    sorted[count] = *run;
}

static void run_once(const struct shape *shape, struct series *own, struct bench_run *run,
                     unsigned repeat)
{
    *run = own->next;
    if (run->status == BENCH_OK)
        measure(shape->workload, run);
    if (run->status == BENCH_OK && options.held) {
        struct bench_result metered =
            count_with(BENCH_METER, shape->workload, run, run->request.pairs);

        run->result.held = metered.held;
        run->result.measured |= metered.measured & BENCH_HAS_HELD;
    }
    if (run->status != BENCH_OK) {
        handle_failure(shape, own, run);
        return;
    }
    run->result.audited = own->next.result.audited;
    run->result.foreign = own->next.result.foreign;
    insert_by_time(own->runs, repeat, run);
    any_measured = true;
    if (options.machine_readable)
        print_line(shape, run);
    show_progress(".");
}

static void summarise(struct row *row, const struct bench_run *runs, unsigned count)
{
    uint64 speed = pairs_per_second(&runs[count / 2].result);
    uint64 range = pairs_per_second(&runs[0].result) - pairs_per_second(&runs[count - 1].result);

    row->median = runs[count / 2];
    row->spread_percent = speed ? range * 100 / speed : 0;
}

// Fills a row for each series.
static void run_on(unsigned harts, const struct shape *shape, struct row *rows)
{
    for (unsigned i = 0; i < series_count; i++)
        rows[i] = (struct row){.variant = series[i].variant};
    for (unsigned repeat = 0; repeat < options.repeats; repeat++) {
        for (unsigned i = 0; i < series_count; i++) {
            if (repeat == 0)
                get_ready(shape, &series[i], harts);
            if (was_measured(&rows[i]))
                run_once(shape, &series[i], &rows[i].median, repeat);
        }
    }
    for (unsigned i = 0; i < series_count; i++)
        if (was_measured(&rows[i]))
            summarise(&rows[i], series[i].runs, options.repeats);
}

static void run_shape(const struct shape *shape, struct row *rows)
{
    show_progress("measuring ");
    show_progress(shape->workload->listed.name);
    for (unsigned i = 0; i < series_count; i++)
        series[i].excused = false;
    for (size_t i = 0; i < options.harts.count; i++) {
        show_progress(" ");
        run_on(options.harts.items[i], shape, rows + i * series_count);
    }
    show_progress("\n");
    if (!options.machine_readable)
        print_table(shape, rows, options.harts.count * series_count);
}

static bool takes_part(const struct entry *allocator, const struct entry *workload)
{
    if (has(allocator, BENCH_IN_ORDER) && !has(workload, BENCH_IN_ORDER)) {
        warn("%s cannot run workload %s, which may free an object before an older one",
             allocator->listed.name, workload->listed.name);
        return false;
    }
    return (!options.latency || options.allocators_named || has(allocator, BENCH_TIMED)) &&
           (!workload->step || has(allocator, BENCH_IN_SYSCALLS));
}

static void choose_series(const struct entry *workload)
{
    series_count = 0;
    for (unsigned i = 0; i < options.allocators.count; i++) {
        const struct entry *allocator = &allocators.entries[options.allocators.items[i]];

        if (!takes_part(allocator, workload))
            continue;
        for (unsigned index = 0; index < variant_count(allocator); index++)
            series[series_count++].variant = variant_of(allocator, index);
    }
}

static void run_workload(const struct entry *workload, struct row *rows)
{
    bool has_size = !workload->step && !has(workload, BENCH_TRACE);
    bool has_batch = has_size || has(workload, BENCH_ANY_BATCH);

    choose_series(workload);
    for (unsigned i = 0; series_count && i < (has_size ? options.sizes.count : 1); i++) {
        for (unsigned j = 0; j < (has_batch ? options.batches.count : 1); j++) {
            uint64 size = options.sizes.items[i], batch = options.batches.items[j];

            run_shape(&(struct shape){.workload = workload,
                                      .size = size && has_size ? size : workload->listed.size,
                                      .batch = batch && has_batch ? batch : workload->listed.batch},
                      rows);
        }
    }
}

static unsigned usual_milliseconds(uint64 variants)
{
    uint64 runs = variants * options.workloads.count * options.sizes.count * options.batches.count *
                  options.harts.count * options.repeats;

    if (options.machine_readable || runs * USUAL_RUN_MS <= ALL_RUNS_MS)
        return USUAL_RUN_MS;
    return runs * LEAST_RUN_MS < ALL_RUNS_MS ? ALL_RUNS_MS / runs : LEAST_RUN_MS;
}

static void *allocate(uint64 bytes)
{
    void *memory = bytes > 0 && bytes <= __INT_MAX__ ? malloc(bytes) : NULL;

    if (!memory)
        die("out of memory for so many runs");
    return memory;
}

int main(int argc, char *argv[])
{
    uint64 variants = 0;

    load_catalogs();
    parse_options(argc, argv);
    for (unsigned i = 0; i < options.allocators.count; i++)
        variants += variant_count(&allocators.entries[options.allocators.items[i]]);
    if (!options.milliseconds)
        options.milliseconds = usual_milliseconds(variants);

    struct row *rows = allocate(sizeof(*rows) * variants * options.harts.count);

    series = allocate(sizeof(*series) * variants);
    for (unsigned i = 0; i < variants; i++)
        series[i].runs = allocate(sizeof(struct bench_run) * options.repeats);
    tracemute(1); // until this process ends, however it ends
    for (unsigned i = 0; i < options.workloads.count; i++)
        run_workload(&workloads.entries[options.workloads.items[i]], rows);
    if (any_measured && !options.machine_readable)
        print_footing();
    free(rows);
    return any_measured || options.keep_going ? 0 : 1;
}
