// slabbench's tables, for people.
#include "user/slabbench/slabbench.h"

#define SCREEN_WIDTH 79
#define LEAST_BAR    6
#define WILD_SPREAD  50 // percent

static bool any_crowded, any_wild, any_packing; // what the footing must explain

struct text ratio(uint64 numerator, uint64 denominator, const char *unit)
{
    struct text text = {"-"};

    for (; numerator >= 1UL << 56; denominator /= 2)
        numerator /= 2;
    if (denominator) {
        uint64 hundredths = (numerator * 100 + denominator / 2) / denominator;

        snprintf(text.characters, sizeof(text.characters), "%lu.%02lu%s", hundredths / 100,
                 hundredths % 100, unit);
    }
    return text;
}

// To three digits, as in 18.8 M.
static struct text readable(uint64 value)
{
    struct text text;
    unsigned dropped = 0;
    uint64 scale = 1;

    for (; (value + scale / 2) / scale >= 1000; dropped++)
        scale *= 10;

    uint64 digits = (value + scale / 2) / scale;
    char multiple = " kMGTPE"[(dropped + 2) / 3];

    if (dropped % 3 == 0)
        snprintf(text.characters, sizeof(text), "%lu %c", digits, multiple);
    else if (dropped % 3 == 1)
        snprintf(text.characters, sizeof(text), "%lu.%02lu %c", digits / 100, digits % 100,
                 multiple);
    else
        snprintf(text.characters, sizeof(text), "%lu.%lu %c", digits / 10, digits % 10, multiple);
    return text;
}

// 0 if it was not given.
static uint64 boot_number(const char *name)
{
    char text[24];
    uint64 value;

    return getbootarg(name, text, sizeof(text)) >= 0 && parse_number(text, &value) ? value : 0;
}

// Whether the harts outnumber the host's cores. That has no effect on a count of instructions.
static bool is_crowded(unsigned harts)
{
    uint64 cores = boot_number("host_cores");

    return cores && harts > cores && !machine.counts_instructions;
}

static void print_heading(const struct shape *shape)
{
    const struct entry *workload = shape->workload;

    printf("\nWorkload %s: a pair is %s.\n", workload->listed.name, workload->listed.help);
    if (!workload->step)
        printf("Objects of %s%lu bytes, batches of %lu. ",
               has(workload, BENCH_MANY_SIZES) ? "up to " : "", shape->size, shape->batch);
    else if (has(workload, BENCH_ANY_BATCH))
        printf("In batches of %lu. ", shape->batch);
    if (options.repeats == 1)
        printf("Each row is one run.\n");
    else
        printf("Each row is the median of %u runs.\n", options.repeats);
    if (tuned()) {
        printf("Tuned with");
        if (shape->magazine >= 0)
            printf(" -M %d", shape->magazine);
        if (shape->depot >= 0)
            printf(" -D %d", shape->depot);
        printf("%s%s.\n", options.features ? " -f " : "", feature_list());
    }
    if (machine.counts_instructions)
        printf("Time is counted in instructions, of all harts together: one is a nanosecond.\n");
    printf("%s\n", clock_note);
}

// The rows of one table, and how it is laid out.
struct table {
    const struct row *rows, *end;
    int name_width, bar_width;
    bool foreign, packing;
    uint64 top_speed;
};

static uint64 speed_of(const struct row *row)
{
    return row && row->median.run.status == BENCH_OK ? pairs_per_second(&row->median.run.result)
                                                     : 0;
}

static const struct row *reference_for(const struct table *table, unsigned harts)
{
    for (const struct row *row = table->rows; row != table->end; row++)
        if (row->median.run.request.harts == harts && has(row->allocator, BENCH_REFERENCE))
            return row;
    return NULL;
}

// All the work over the held work. The first is taken from the fewest harts, which wait the least.
static struct text ceiling(const struct table *table, const struct row *row)
{
    const struct row *fewest = table->rows;

    while (fewest->allocator != row->allocator || !speed_of(fewest))
        fewest++;

    unsigned clocks = machine.counts_instructions ? 1 : fewest->median.run.request.harts;
    uint64 milli_cycles = machine.cycles_per_ms * 1000000 * clocks / speed_of(fewest);

    return ratio(milli_cycles * row->median.run.result.pairs / 1000, row->median.counts.held, "");
}

static void print_row_start(const struct table *table, const struct row *row)
{
    unsigned harts = row->median.run.request.harts;
    bool crowded = is_crowded(harts);

    any_crowded |= crowded;
    printf("%5u%c %-*s", harts, crowded ? '*' : ' ', table->name_width,
           row->allocator->listed.name);
}

static void print_latency_row(const struct table *table, const struct row *row, const char *call,
                              const struct bench_latency *of)
{
    print_row_start(table, row);
    printf("  %-5s %7lu %8lu %8lu %10lu %8lu\n", call, of->p50, of->p99, of->p999, of->max,
           row->median.run.result.clock.p50);
}

static void print_speed_row(const struct table *table, const struct row *row)
{
    static const char bar[] = "########################################";
    const struct bench_result *result = &row->median.run.result;
    const struct bench_counts *counts = &row->median.counts;
    const struct bench_packing *packing = &row->median.details.packing;
    uint64 speed = speed_of(row), top = table->top_speed ? table->top_speed : 1;
    uint64 reference = speed_of(reference_for(table, row->median.run.request.harts));
    unsigned length = (speed * table->bar_width + top / 2) / top;
    bool wild = row->spread_percent >= WILD_SPREAD;

    any_wild |= wild;
    print_row_start(table, row);
    printf(" %7s %4lu%%%c %9s %8s %7s %5lu", readable(speed).characters, row->spread_percent,
           wild ? '?' : ' ', ratio(speed, reference, "x").characters,
           ratio(result->locks.taken * 1000, result->pairs, "").characters,
           ratio(result->locks.contended * 100, result->locks.taken, "%").characters,
           result->peak_pages);
    if (options.held)
        printf(" %7s %9s", ratio(counts->held, result->pairs, "").characters,
               ceiling(table, row).characters);
    if (table->foreign)
        printf(" %7s", ratio(counts->foreign * 100, counts->audited, "%").characters);
    if (table->packing)
        printf(" %7s", ratio(packing->live_pages, packing->fewest_pages, "").characters);
    printf(" %s\n", length ? bar + sizeof(bar) - 1 - length : ".");
}

static void print_row(const struct table *table, const struct row *row)
{
    const struct bench_run *run = &row->median.run;

    if (run->status != BENCH_OK) {
        print_row_start(table, row);
        printf("  %s\n", run->status == BENCH_TOO_LARGE ? "has no objects of this size"
                                                        : "cannot hold this many objects");
    } else if (options.latency) {
        print_latency_row(table, row, "alloc", &run->result.alloc);
        print_latency_row(table, row, "free", &run->result.free);
    } else {
        print_speed_row(table, row);
    }
}

// Also leaves the rest of the line to the bars.
static void print_column_names(struct table *table)
{
    char names[128];
    int width = snprintf(
        names, sizeof(names), "harts  %-*s%s%s%s%s", table->name_width, "allocator",
        options.latency ? "  call      p50      p99    p99.9        max    clock"
                        : " pairs/s spread vs locked  locks/k  waited pages",
        options.held ? "    held   ceiling" : "",
        table->foreign && !options.latency ? " foreign" : "", table->packing ? " packing" : "");

    printf("%s\n", names);
    table->bar_width = SCREEN_WIDTH - 1 - width > LEAST_BAR ? SCREEN_WIDTH - 1 - width : LEAST_BAR;
}

static void print_layers(const struct table *table)
{
    printf("Allocations that each layer served:\n"
           "harts  %-*s magazine    slabs new slabs\n",
           table->name_width, "allocator");
    for (const struct row *row = table->rows; row != table->end; row++) {
        const struct bench_served *served = &row->median.details.served;
        uint64 all = served_in_all(served);

        if (row->median.run.status != BENCH_OK)
            continue;
        print_row_start(table, row);
        printf(" %8s %8s %9s\n", ratio(served->magazine * 100, all, "%").characters,
               ratio(served->slabs * 100, all, "%").characters,
               ratio(served->new_slabs * 100, all, "%").characters);
    }
    printf("\n");
}

void print_table(const struct shape *shape, const struct row *rows, unsigned count)
{
    struct table table = {.rows = rows,
                          .end = rows + count,
                          .name_width = (int)strlen("allocator"),
                          .foreign = machine.nodes > 1 && !shape->workload->step};

    for (const struct row *row = rows; row != table.end; row++) {
        int width = (int)strlen(row->allocator->listed.name);

        table.name_width = width > table.name_width ? width : table.name_width;
        table.top_speed = speed_of(row) > table.top_speed ? speed_of(row) : table.top_speed;
        table.packing |= row->median.details.packing.fewest_pages && !options.latency;
    }
    any_packing |= table.packing;
    print_heading(shape);
    print_column_names(&table);
    for (const struct row *row = rows; row != table.end; row++) {
        print_row(&table, row);
        if (row + 1 == table.end ||
            row[1].median.run.request.harts != row->median.run.request.harts)
            printf("\n");
    }
    if (options.layers)
        print_layers(&table);
}

void print_footing(void)
{
    if (options.latency)
        printf("Nanoseconds for one call (instructions, under -icount shift=0). Each includes\n"
               "the cost of reading the clock, which the last column gives.\n");
    else
        printf("spread: fastest run less slowest. locks/k: lock acquisitions in 1000 pairs.\n"
               "waited: those that found the lock taken. pages: the most held at once.\n");
    if (options.held)
        printf("held: %s a pair that ran under a shared lock (on one hart, any lock).\n"
               "ceiling: all the work over that, which is the most harts that could be busy.\n",
               machine.counts_instructions ? "instructions" : "cycles");
    if (machine.nodes > 1 && !options.latency)
        printf("foreign: objects that lay in another node's memory than the hart's own.\n");
    if (any_packing)
        printf("packing: the pages that the live objects lie in at the end, over the fewest\n"
               "that could hold them. The best is 1.\n");
    if (any_crowded)
        printf("*  More harts than the host's %lu core%s, so they take turns: these rows show no\n"
               "   scaling, and a lock costs more than it would on real hardware.\n",
               boot_number("host_cores"), boot_number("host_cores") == 1 ? "" : "s");
    if (any_wild)
        printf("?  The runs differ too much for this row to mean anything. Try again on a quiet\n"
               "   host, or with longer runs (-t) or more of them (-r).\n");
    if (boot_number("plot_on_exit") && !options.latency)
        printf("When you leave (poweroff), these results are saved and plotted.\n");
}
