// slabbench's main loop. For each workload, size, batch and count of harts, it runs the allocators
// in turn, over and over, and then reports them.
#include "user/slabbench/slabbench.h"

#define USUAL_RUN_MS 150
#define LEAST_RUN_MS 20
#define ALL_RUNS_MS  12000 // what the runs of all tables should take, unless -t or -n is given
#define AUDIT_PAIRS  65536 // of all harts

// One allocator's runs on the current count of harts.
struct series {
    struct bench_report next;  // with the counts of its audit
    struct bench_report *runs; // in order of time
};

static struct series series[MAX_LIST];

// Progress is a line on standard error, with a dot for each run.
static void show_progress(const char *text)
{
    if (!options.machine_readable)
        fprintf(2, "%s", text);
}

static bool takes_part(const struct entry *allocator, const struct entry *workload)
{
    return (!tuned() || has(allocator, BENCH_CACHE)) &&
           (!options.latency || options.allocators_named || has(allocator, BENCH_TIMED)) &&
           (!workload->step || has(allocator, BENCH_IN_SYSCALLS));
}

// Says why a run failed. Only with -k, or if it is a baseline that nobody asked for, is an
// allocator left out for not holding the case; a table then says so itself.
static void report_failure(const struct shape *shape, const struct row *row)
{
    const struct bench_run *run = &row->median.run;
    const struct bench_request *request = &run->request;
    const char *name = row->allocator->listed.name, *workload = shape->workload->listed.name;
    bool too_much = run->status == BENCH_TOO_LARGE || run->status == BENCH_NO_MEMORY;
    bool spared = too_much && (options.keep_going ||
                               (!options.allocators_named && !has(row->allocator, BENCH_CACHE)));

    if (spared && !options.machine_readable)
        return;
    show_progress("\n");
    if (run->status == BENCH_TOO_LARGE)
        warn("%s has no objects of size %lu (-s)", name, request->size);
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
    if (!spared)
        exit(1);
}

// A run of its own, for the counts that an instrument gives. A failure becomes that of `race`.
static struct bench_counts count_with(enum bench_option option, const struct entry *workload,
                                      struct bench_report *race, uint64 pairs)
{
    static struct bench_report copy;

    copy = *race;
    copy.choice.options = option;
    copy.run.request.latency = 0;
    copy.run.request.pairs = pairs;
    measure(workload, &copy);
    race->run.status = copy.run.status;
    return copy.counts;
}

// An allocator that a user has added is audited before it is timed, and so is any on several nodes.
static void get_ready(const struct shape *shape, const struct entry *allocator, unsigned harts,
                      struct bench_report *race)
{
    const struct entry *workload = shape->workload;
    struct bench_counts audit = {0};

    *race = (struct bench_report){
        .run.request = {.harts = harts,
                        .features = options.features,
                        .magazine = shape->magazine,
                        .latency = options.latency,
                        .size = shape->size,
                        .batch = shape->batch,
                        .pairs = options.pairs},
        .choice.depot = shape->depot,
    };
    strcpy(race->choice.allocator, allocator->listed.name);
    strcpy(race->choice.workload, workload->step ? "" : workload->listed.name);
    if (!workload->step && (has(allocator, BENCH_EXTRA) || machine.nodes > 1))
        audit = count_with(BENCH_AUDIT, workload, race, AUDIT_PAIRS / harts + shape->batch);
    if (race->run.status == BENCH_OK && !options.pairs)
        calibrate(workload, race, options.milliseconds);
    race->counts = audit;
}

static void insert_by_time(struct bench_report *sorted, unsigned count,
                           const struct bench_report *race)
{
    for (; count > 0 && sorted[count - 1].run.result.ns > race->run.result.ns; count--)
        sorted[count] = sorted[count - 1];
    sorted[count] = *race;
}

// Leaves the run in the row.
static void run_once(const struct shape *shape, struct series *own, struct row *row,
                     unsigned repeat)
{
    struct bench_report *race = &row->median;

    *race = own->next;
    if (race->run.status == BENCH_OK)
        measure(shape->workload, race);
    if (race->run.status == BENCH_OK && options.held)
        race->counts.held =
            count_with(BENCH_METER, shape->workload, race, race->run.request.pairs).held;
    if (race->run.status != BENCH_OK) {
        report_failure(shape, row);
        return;
    }
    race->counts.audited = own->next.counts.audited;
    race->counts.foreign = own->next.counts.foreign;
    insert_by_time(own->runs, repeat, race);
    if (options.machine_readable)
        print_line(shape, race);
    show_progress(".");
}

static void summarise(struct row *row, const struct bench_report *runs, unsigned count)
{
    uint64 speed = pairs_per_second(&runs[count / 2].run.result);
    uint64 range =
        pairs_per_second(&runs[0].run.result) - pairs_per_second(&runs[count - 1].run.result);

    row->median = runs[count / 2];
    row->spread_percent = speed ? range * 100 / speed : 0;
}

// Fills a row for each allocator that takes part, and says how many that is.
static unsigned race_on(unsigned harts, const struct shape *shape, struct row *rows)
{
    unsigned count = 0;

    for (unsigned i = 0; i < options.allocators.count; i++) {
        const struct entry *allocator = &allocators.entries[options.allocators.items[i]];

        if (takes_part(allocator, shape->workload))
            rows[count++] = (struct row){.allocator = allocator};
    }
    for (unsigned repeat = 0; repeat < options.repeats; repeat++) {
        for (unsigned i = 0; i < count; i++) {
            if (repeat == 0)
                get_ready(shape, rows[i].allocator, harts, &series[i].next);
            if (rows[i].median.run.status == BENCH_OK)
                run_once(shape, &series[i], &rows[i], repeat);
        }
    }
    for (unsigned i = 0; i < count; i++)
        if (rows[i].median.run.status == BENCH_OK)
            summarise(&rows[i], series[i].runs, options.repeats);
    return count;
}

static void race_shape(const struct shape *shape, struct row *rows)
{
    unsigned count = 0;

    show_progress("measuring ");
    show_progress(shape->workload->listed.name);
    for (unsigned i = 0; i < options.harts.count; i++) {
        show_progress(" ");
        count += race_on(options.harts.items[i], shape, rows + count);
    }
    show_progress("\n");
    if (!options.machine_readable)
        print_table(shape, rows, count);
}

// An empty list of -M or -D has one setting: the cache's own choice.
static unsigned settings_in(const struct list *list)
{
    return list->count ? list->count : 1;
}

static void race_settings(struct shape shape, struct row *rows)
{
    for (unsigned i = 0; i < settings_in(&options.magazines); i++) {
        for (unsigned j = 0; j < settings_in(&options.depots); j++) {
            shape.magazine = options.magazines.count ? (int)options.magazines.items[i] : -1;
            shape.depot = options.depots.count ? (int)options.depots.items[j] : -1;
            race_shape(&shape, rows);
        }
    }
}

static void race_workload(const struct entry *workload, struct row *rows)
{
    bool has_size = !workload->step, has_batch = has_size || has(workload, BENCH_ANY_BATCH);
    // Scripts have always had this batch where they gave no -b.
    uint64 usual_batch = options.machine_readable && has(workload, BENCH_HAND_OVER)
                             ? BENCH_USUAL_BATCH
                             : workload->listed.batch;

    for (unsigned i = 0; i < (has_size ? options.sizes.count : 1); i++) {
        for (unsigned j = 0; j < (has_batch ? options.batches.count : 1); j++) {
            uint64 size = options.sizes.items[i], batch = options.batches.items[j];

            race_settings((struct shape){.workload = workload,
                                         .size = size && has_size ? size : workload->listed.size,
                                         .batch = batch && has_batch ? batch : usual_batch},
                          rows);
        }
    }
}

static unsigned usual_milliseconds(void)
{
    uint64 runs = (uint64)options.workloads.count * options.sizes.count * options.batches.count *
                  options.harts.count * options.allocators.count * options.repeats *
                  settings_in(&options.magazines) * settings_in(&options.depots);
    uint64 share = ALL_RUNS_MS / runs;

    if (options.machine_readable || share > USUAL_RUN_MS)
        return USUAL_RUN_MS;
    return share < LEAST_RUN_MS ? LEAST_RUN_MS : share;
}

static void *allocate(size_t bytes)
{
    void *memory = malloc(bytes);

    if (!memory)
        die("out of memory");
    return memory;
}

int main(int argc, char *argv[])
{
    load_catalogs();
    parse_options(argc, argv);
    if (!options.milliseconds)
        options.milliseconds = usual_milliseconds();

    struct row *rows = allocate(sizeof(*rows) * options.harts.count * options.allocators.count);

    for (unsigned i = 0; i < options.allocators.count; i++)
        series[i].runs = allocate(sizeof(struct bench_report) * options.repeats);
    tracemute(1); // until this process ends, however it ends
    for (unsigned i = 0; i < options.workloads.count; i++)
        race_workload(&workloads.entries[options.workloads.items[i]], rows);
    if (!options.machine_readable)
        print_footing();
    free(rows);
    return 0;
}
