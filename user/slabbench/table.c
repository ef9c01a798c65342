// slabbench's tables, for people.
#include "user/slabbench/slabbench.h"

#define SCREEN_WIDTH 79
#define LEAST_BAR    6
#define WILD_SPREAD  50 // percent

// What the footing must explain.
static bool any_crowded, any_wild, any_packing, any_line, any_unseen;

struct text text_of(const char *format, ...)
{
    struct text text;
    va_list values;

    va_start(values, format);
    vsnprintf(text.characters, sizeof(text.characters), format, values);
    va_end(values);
    return text;
}

struct text ratio(uint64 numerator, uint64 denominator, const char *unit)
{
    for (; numerator >= 1UL << 56; denominator /= 2)
        numerator /= 2;
    if (!denominator)
        return text_of("-");

    uint64 hundredths = (numerator * 100 + denominator / 2) / denominator;

    return text_of("%lu.%02lu%s", hundredths / 100, hundredths % 100, unit);
}

// To three digits, as in 18.8 M.
static struct text readable(uint64 value)
{
    unsigned dropped = 0;
    uint64 scale = 1;

    for (; (value + scale / 2) / scale >= 1000; dropped++)
        scale *= 10;

    uint64 digits = (value + scale / 2) / scale;
    char multiple = " kMGTPE"[(dropped + 2) / 3];

    if (dropped % 3 == 0)
        return text_of("%lu %c", digits, multiple);
    if (dropped % 3 == 1)
        return text_of("%lu.%02lu %c", digits / 100, digits % 100, multiple);
    return text_of("%lu.%lu %c", digits / 10, digits % 10, multiple);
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

static void print_heading(const struct entry *workload, const struct bench_request *request)
{
    printf("\nWorkload %s: a pair is %s.\n", workload->listed.name, workload->listed.help);
    if (has(workload, BENCH_TRACE))
        printf("Objects of up to %lu bytes. ", request->size);
    else if (!workload->step)
        printf("Objects of %s%lu bytes, batches of %lu. ",
               has(workload, BENCH_MANY_SIZES) ? "up to " : "", request->size, request->batch);
    else if (has(workload, BENCH_ANY_BATCH))
        printf("In batches of %lu. ", request->batch);
    if (options.repeats == 1)
        printf("Each row is one run.\n");
    else
        printf("Each row is the median of %u runs.\n", options.repeats);
    printf("The spinlock is %s.\n", machine.lock);
    if (machine.counts_instructions)
        printf("Time is counted in instructions, of all harts together: one is a nanosecond.\n");
    printf("%s\n", clock_note);
}

// The rows of one table, and how it is laid out.
struct table {
    const struct row *rows, *end;
    int name_width, bar_width;
    bool foreign, packing, line;
    uint64 top_speed;
};

static uint64 speed_of(const struct row *row)
{
    return row && was_measured(row) ? pairs_per_second(&row->run.result) : 0;
}

static bool is_same_variant(const struct row *a, const struct row *b)
{
    return strcmp(a->label, b->label) == 0;
}

// The mean of the two that were measured, or 0.
static uint64 line_ns(const struct bench_result *result)
{
    uint64 before = result->line_ns[BENCH_BEFORE], after = result->line_ns[BENCH_AFTER];

    return before && after ? (before + after) / 2 : before + after;
}

// For a figure that cannot be 0 if it was measured.
static struct text if_known(uint64 number)
{
    return number ? text_of("%lu", number) : text_of("-");
}

// Whether the reference was tuned as the row was, in all that applies to both.
static bool is_tuned_alike(const struct bench_request *reference, const struct bench_request *row)
{
    for (enum bench_setting setting = 0; setting < BENCH_SETTINGS; setting++) {
        int ours = reference->settings[setting], theirs = row->settings[setting];

        if (ours != BENCH_UNSET && theirs != BENCH_UNSET && ours != theirs)
            return false;
    }
    return true;
}

static const struct row *reference_for(const struct table *table, const struct row *row)
{
    for (const struct row *other = table->rows; other != table->end; other++)
        if (other->run.request.harts == row->run.request.harts &&
            has(other->allocator, BENCH_REFERENCE) &&
            is_tuned_alike(&other->run.request, &row->run.request))
            return other;
    return NULL;
}

// All the work over the held work. The first is taken from the fewest harts, which wait the least.
static struct text ceiling(const struct table *table, const struct row *row)
{
    const struct row *fewest = table->rows;

    while (!is_same_variant(fewest, row) || !speed_of(fewest))
        fewest++;

    unsigned clocks = machine.counts_instructions ? 1 : fewest->run.request.harts;
    uint64 milli_cycles = machine.cycles_per_ms * 1000000 * clocks / speed_of(fewest);

    return ratio(milli_cycles * row->run.result.pairs / 1000, row->run.result.held, "");
}

static void print_row_start(const struct table *table, const struct row *row)
{
    unsigned harts = row->run.request.harts;
    bool crowded = is_crowded(harts);

    any_crowded |= crowded;
    printf("%5u%c %-*s", harts, crowded ? '*' : ' ', table->name_width, row->label);
}

static void print_latency_row(const struct table *table, const struct row *row, const char *call,
                              const struct bench_latency *of)
{
    print_row_start(table, row);
    printf("  %-5s %7lu %8lu %8lu %10lu %8lu\n", call, of->p50, of->p99, of->p999, of->max,
           row->run.result.clock.p50);
}

static void print_held(const struct table *table, const struct row *row)
{
    const struct bench_result *result = &row->run.result;

    if (result->measured & BENCH_HAS_HELD) {
        printf(" %7s %9s", ratio(result->held, result->pairs, "").characters,
               ceiling(table, row).characters);
    } else {
        printf(" %7s %9s", "-", "-");
        any_unseen = true;
    }
}

static void print_speed_row(const struct table *table, const struct row *row)
{
    static const char bar[] = "########################################";
    const struct bench_result *result = &row->run.result;
    const struct bench_packing *packing = &result->packing;
    uint64 speed = speed_of(row), top = table->top_speed ? table->top_speed : 1;
    uint64 counted_pairs = result->measured & BENCH_HAS_LOCKS ? result->pairs : 0;
    unsigned length = (speed * table->bar_width + top / 2) / top;
    bool wild = row->spread_percent >= WILD_SPREAD;

    any_wild |= wild;
    print_row_start(table, row);
    printf(" %7s", readable(speed).characters);
    if (options.repeats > 1)
        printf(" %4lu%%%c", row->spread_percent, wild ? '?' : ' ');
    else
        printf(" %5s ", "-");
    printf(" %9s %8s %7s %5s", ratio(speed, speed_of(reference_for(table, row)), "x").characters,
           ratio(result->locks.taken * 1000, counted_pairs, "").characters,
           ratio(result->locks.contended * 100, result->locks.taken, "%").characters,
           if_known(result->peak_pages).characters);
    if (table->line)
        printf(" %4s", if_known(line_ns(result)).characters);
    if (options.held)
        print_held(table, row);
    if (table->foreign)
        printf(" %7s", ratio(result->foreign * 100, result->audited, "%").characters);
    if (table->packing)
        printf(" %7s", ratio(packing->live_pages, packing->fewest_pages, "").characters);
    printf(" %s\n", length ? bar + sizeof(bar) - 1 - length : ".");
}

static void print_rows(const struct table *table)
{
    unsigned harts = 0;

    for (const struct row *row = table->rows; row != table->end; row++) {
        if (!was_measured(row))
            continue;
        if (harts && harts != row->run.request.harts)
            printf("\n");
        harts = row->run.request.harts;
        if (options.latency) {
            print_latency_row(table, row, "alloc", &row->run.result.alloc);
            print_latency_row(table, row, "free", &row->run.result.free);
        } else {
            print_speed_row(table, row);
        }
    }
    printf("\n");
}

bool is_first_left_out(const struct row *rows, const struct row *row)
{
    for (const struct row *earlier = rows; earlier != row; earlier++)
        if (!was_measured(earlier) && is_same_variant(earlier, row))
            return false;
    return true;
}

// Says once for each variant why it lacks rows.
static void print_excuses(const struct table *table)
{
    for (const struct row *row = table->rows; row != table->end; row++) {
        unsigned harts = row->run.request.harts;

        if (was_measured(row) || !is_first_left_out(table->rows, row))
            continue;
        if (row->run.status == BENCH_TOO_LARGE)
            printf("%s has no objects of this size.\n\n", row->label);
        else if (row->run.status == BENCH_UNTUNABLE)
            printf("%s cannot lay out objects of this size in that way.\n\n", row->label);
        else
            printf("%s cannot hold this many objects on %u hart%s.\n\n", row->label, harts,
                   harts == 1 ? "" : "s");
    }
}

// Also leaves the rest of the line to the bars.
static void print_column_names(struct table *table)
{
    char names[256];
    int width = snprintf(
        names, sizeof(names), "harts  %-*s%s%s%s%s%s", table->name_width, "allocator",
        options.latency ? "  call      p50      p99    p99.9        max    clock"
                        : " pairs/s spread vs locked  locks/k  waited pages",
        table->line ? " line" : "", options.held ? "    held   ceiling" : "",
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
        const struct bench_served *served = &row->run.result.served;
        uint64 all = served_in_all(served);

        if (!was_measured(row))
            continue;
        print_row_start(table, row);
        printf(" %8s %8s %9s\n", ratio(served->magazine * 100, all, "%").characters,
               ratio(served->slabs * 100, all, "%").characters,
               ratio(served->new_slabs * 100, all, "%").characters);
    }
    printf("\n");
}

void print_table(const struct row *rows, unsigned count)
{
    struct table table = {.rows = rows,
                          .end = rows + count,
                          .name_width = (int)strlen("allocator"),
                          .foreign = machine.nodes > 1 && !rows->workload->step};

    for (const struct row *row = rows; row != table.end; row++) {
        int width = (int)strlen(row->label);

        if (width > table.name_width)
            table.name_width = width;
        if (speed_of(row) > table.top_speed)
            table.top_speed = speed_of(row);
        if (was_measured(row) && !options.latency) {
            table.packing |= row->run.result.packing.fewest_pages > 0;
            table.line |= row->run.request.time_line && row->run.request.harts > 1;
        }
    }
    any_line |= table.line;
    any_packing |= table.packing;
    print_heading(rows->workload, &rows->run.request);
    print_column_names(&table);
    print_rows(&table);
    print_excuses(&table);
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
        printf("held: %s a pair under the busiest shared lock (on one hart, of any).\n"
               "ceiling: all the work over that, which is the most harts that could be busy.\n",
               machine.counts_instructions ? "instructions" : "cycles");
    if (any_unseen)
        printf("held is - where it could not be measured: the lock is not the kernel's\n"
               "spinlock, or the host's clock was too unsteady.\n");
    if (any_line)
        printf("line: nanoseconds for a cache line from one core to another. Rows in which\n"
               "harts share memory compare fairly only if this is alike.\n");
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
