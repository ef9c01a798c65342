// slabbench's main loop. For each workload, size, batch and count of harts, it runs the allocators
// in turn, over and over, and then prints their results.
#include "user/slabbench/slabbench.h"

#define USUAL_RUN_MS 150
#define LEAST_RUN_MS 20
#define ALL_RUNS_MS  9000  // what the runs of all tables should take, unless -t or -n is given
#define AUDIT_PAIRS  65536 // of all harts

static struct row *variants; // of the current workload: rows that lack harts, a size and a batch
static unsigned variants_listed;
static struct row *rows;       // of the current table: each variant, on each count of harts
static struct bench_run *runs; // each variant's on the current count of harts, in order of time
static bool any_measured;

// Progress is a line on standard error, with a dot for each run.
static void show_progress(const char *text)
{
    if (!options.machine_readable)
        fprintf(2, "%s", text);
}

static void explain_failure(const struct row *row)
{
    const struct bench_run *run = &row->run;
    const struct bench_request *request = &run->request;
    const char *name = row->label, *workload = row->workload->listed.name;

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
static void handle_failure(const struct row *row)
{
    enum bench_status status = row->run.status;
    bool cannot_hold =
        status == BENCH_TOO_LARGE || status == BENCH_NO_MEMORY || status == BENCH_UNTUNABLE;
    bool is_optional =
        options.keep_going || (!options.allocators_named && has(row->allocator, BENCH_EXTRA));

    if (!cannot_hold || !is_optional) {
        explain_failure(row);
        exit(1);
    }
    if (options.machine_readable && is_first_left_out(rows, row)) // a table says so itself
        explain_failure(row);
}

// One run of the row's case, which the next one overwrites. A failure becomes the row's.
static const struct bench_run *run_with(struct row *row, enum bench_instrument instrument,
                                        uint64 pairs)
{
    static struct bench_run run; // the stack has only a page

    run = row->run;
    run.request.instrument = instrument;
    run.request.pairs = pairs;
    if (was_measured(row))
        measure(row->workload, &run);
    row->run.status = run.status;
    return &run;
}

// Of each hart. A short run gets a short audit, which matters in the simulator.
static uint64 audit_pairs(unsigned harts)
{
    uint64 most = AUDIT_PAIRS / harts;

    return options.pairs && options.pairs < most ? options.pairs : most;
}

// An allocator that a user has added is audited before it is timed, and so is any on several nodes.
// The row keeps the audit's result meanwhile.
static void get_ready(struct row *row)
{
    struct bench_request *request = &row->run.request;
    struct bench_result audit = {0};

    if (!row->workload->step && (has(row->allocator, BENCH_EXTRA) || machine.nodes > 1))
        audit = run_with(row, BENCH_AUDIT, audit_pairs(request->harts) + request->batch)->result;
    if (was_measured(row) && !options.pairs)
        calibrate(row->workload, &row->run, options.milliseconds);
    request->time_line = !machine.counts_instructions;
    row->run.result = audit;
}

static void insert_by_time(struct bench_run *sorted, unsigned count, const struct bench_run *run)
{
    for (; count > 0 && sorted[count - 1].result.ns > run->result.ns; count--)
        sorted[count] = sorted[count - 1];
    sorted[count] = *run;
}

static void run_once(struct row *row, struct bench_run *sorted, unsigned repeat)
{
    static struct result_line line;
    const struct bench_request *request = &row->run.request;
    struct bench_run run = *run_with(row, request->instrument, request->pairs);

    if (options.held) {
        const struct bench_result *metered = &run_with(row, BENCH_METER, request->pairs)->result;

        run.result.held = metered->held;
        run.result.measured |= metered->measured & BENCH_HAS_HELD;
    }
    if (!was_measured(row)) {
        handle_failure(row);
        return;
    }
    run.result.audited = row->run.result.audited;
    run.result.foreign = row->run.result.foreign;
    insert_by_time(sorted, repeat, &run);
    any_measured = true;
    if (options.machine_readable) {
        write_line(&line, row->workload, &run);
        show_line(&line, &run);
    }
    show_progress(".");
}

static void summarise(struct row *row, const struct bench_run *sorted, unsigned count)
{
    uint64 speed = pairs_per_second(&sorted[count / 2].result);
    uint64 range =
        pairs_per_second(&sorted[0].result) - pairs_per_second(&sorted[count - 1].result);

    row->run = sorted[count / 2];
    row->spread_percent = speed ? range * 100 / speed : 0;
}

// The variants on one count of harts take turns.
static void run_in_turn(struct row *group)
{
    for (unsigned repeat = 0; repeat < options.repeats; repeat++) {
        for (unsigned i = 0; i < variants_listed; i++) {
            if (repeat == 0)
                get_ready(&group[i]);
            if (repeat == 0 || was_measured(&group[i]))
                run_once(&group[i], runs + i * options.repeats, repeat);
        }
    }
    for (unsigned i = 0; i < variants_listed; i++)
        if (was_measured(&group[i]))
            summarise(&group[i], runs + i * options.repeats, options.repeats);
}

static void run_table(uint64 size, uint64 batch)
{
    struct row *group = rows;

    show_progress("measuring ");
    show_progress(variants->workload->listed.name);
    for (unsigned i = 0; i < options.harts.count; i++, group += variants_listed) {
        for (unsigned j = 0; j < variants_listed; j++) {
            group[j] = variants[j];
            group[j].run.request.harts = options.harts.items[i];
            group[j].run.request.size = size;
            group[j].run.request.batch = batch;
        }
        show_progress(" ");
        run_in_turn(group);
    }
    show_progress("\n");
    if (!options.machine_readable)
        show_table(rows, group - rows);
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

static void list_variants(const struct entry *workload)
{
    variants_listed = 0;
    for (unsigned i = 0; i < options.allocators.count; i++) {
        const struct entry *allocator = chosen_allocator(i);
        struct row row = {.workload = workload, .allocator = allocator};

        if (!takes_part(allocator, workload))
            continue;
        strcpy(row.run.request.allocator, allocator->listed.name);
        strcpy(row.run.request.workload, workload->step ? "" : workload->listed.name);
        row.run.request.instrument = options.latency ? BENCH_TIME_CALLS : BENCH_NO_INSTRUMENT;
        row.run.request.pairs = options.pairs;
        for (unsigned index = 0; index < variant_count(allocator); index++) {
            choose_variant(&row, index);
            variants[variants_listed++] = row;
        }
    }
}

static void run_workload(const struct entry *workload)
{
    bool has_size = !workload->step && !has(workload, BENCH_TRACE);
    bool has_batch = has_size || has(workload, BENCH_ANY_BATCH);

    list_variants(workload);
    for (unsigned i = 0; variants_listed && i < (has_size ? options.sizes.count : 1); i++) {
        for (unsigned j = 0; j < (has_batch ? options.batches.count : 1); j++) {
            uint64 size = options.sizes.items[i], batch = options.batches.items[j];

            run_table(size && has_size ? size : workload->listed.size,
                      batch && has_batch ? batch : workload->listed.batch);
        }
    }
}

static unsigned usual_milliseconds(uint64 most_variants)
{
    uint64 count = most_variants * options.workloads.count * options.sizes.count *
                   options.batches.count * options.harts.count * options.repeats;

    if (options.machine_readable || count * USUAL_RUN_MS <= ALL_RUNS_MS)
        return USUAL_RUN_MS;
    return count * LEAST_RUN_MS < ALL_RUNS_MS ? ALL_RUNS_MS / count : LEAST_RUN_MS;
}

static void *allocate(uint64 bytes)
{
    void *memory = bytes > 0 && bytes <= __INT_MAX__ ? malloc(bytes) : NULL;

    if (!memory)
        die("out of memory for so many runs");
    return memory;
}

bool run_cases(void)
{
    uint64 most_variants = 0;

    for (unsigned i = 0; i < options.allocators.count; i++)
        most_variants += variant_count(chosen_allocator(i));
    if (!options.milliseconds)
        options.milliseconds = usual_milliseconds(most_variants);
    variants = allocate(sizeof(*variants) * most_variants);
    rows = allocate(sizeof(*rows) * most_variants * options.harts.count);
    runs = allocate(sizeof(*runs) * most_variants * options.repeats);
    for (unsigned i = 0; i < options.workloads.count; i++)
        run_workload(&workloads.entries[options.workloads.items[i]]);
    if (any_measured && !options.machine_readable)
        print_footing();
    return any_measured;
}
