// slabbench's output: a table for people, or key=value lines for scripts.
#include "user/slabbench/slabbench.h"

struct text {
    char characters[24];
};

// numerator / denominator, with two decimals and then `unit`.
static struct text ratio(uint64 numerator, uint64 denominator, const char *unit)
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

static uint64 pairs_per_second(const struct bench_result *result)
{
    uint64 pairs = result->pairs, ns = result->ns;

    for (; pairs >= 1UL << 34; ns /= 2)
        pairs /= 2;
    return ns ? pairs * 1000000000 / ns : 0;
}

static int format_latency(char *to, size_t size, const char *call, const struct bench_latency *of)
{
    return snprintf(to, size, " %s_p50=%lu %s_p99=%lu %s_p999=%lu %s_max=%lu", call, of->p50, call,
                    of->p99, call, of->p999, call, of->max);
}

void print_line(const struct options *options, const struct bench_run *run)
{
    const struct bench_request *request = &run->request;
    const struct bench_result *result = &run->result;
    static char more[384];
    size_t used = 0;

    more[0] = '\0';
    if (request->magazine >= 0)
        used += snprintf(more, sizeof(more), " magazine=%d", request->magazine);
    if (request->latency) {
        used += format_latency(more + used, sizeof(more) - used, "alloc", &result->alloc);
        used += format_latency(more + used, sizeof(more) - used, "free", &result->free);
        snprintf(more + used, sizeof(more) - used, " clock=%lu", result->clock.p50);
    }
    printf("slabbench workload=%s alloc=%s harts=%u size=%lu batch=%lu pairs=%lu ns=%lu locks=%lu "
           "contended=%lu peak_pages=%lu spins=%lu handed=%lu%s\n",
           options->workload->name, allocator_names[request->allocator], request->harts,
           request->size, request->batch, result->pairs, result->ns, result->locks.taken,
           result->locks.contended, result->peak_pages, result->locks.spins, result->handed, more);
}

static void print_heading(const struct options *options)
{
    const struct bench_request *request = &options->request;

    printf("\nWorkload %s: a pair is %s.\n", options->workload->name, options->workload->pair);
    if (request->workload != BENCH_SYSTEM_CALLS)
        printf("Objects of %s%lu bytes, batches of %lu. ",
               request->workload == BENCH_MIXED ? "up to " : "", request->size, request->batch);
    printf("Each row is the median of %u run%s.\n\n", options->repeats,
           options->repeats == 1 ? "" : "s");
    if (request->latency)
        printf("harts  allocator    call      p50      p99    p99.9        max    clock\n");
    else
        printf(
            "harts  allocator       pairs/s   spread  vs locked  locks/1000  contended   pages\n");
}

static void print_footing(const struct options *options)
{
    if (options->request.latency)
        printf("Nanoseconds for one call (instructions, under -icount shift=0). Each includes\n"
               "the cost of reading the clock, which the last column gives.\n");
    else
        printf("spread: fastest run less slowest. locks/1000: lock acquisitions in 1000 pairs.\n"
               "contended: those that had to wait. pages: the most held in slabs. With more harts\n"
               "than host cores, a lock costs more than it would on real hardware.\n");
}

static void print_latency_row(const struct bench_run *run, const char *call,
                              const struct bench_latency *of)
{
    printf("%5u  %-11s  %-5s %7lu %8lu %8lu %10lu %8lu\n", run->request.harts,
           allocator_names[run->request.allocator], call, of->p50, of->p99, of->p999, of->max,
           run->result.clock.p50);
}

static void print_row(const struct row *row, const struct row *locked)
{
    const struct bench_run *median = &row->median;
    const struct bench_result *result = &median->result;
    uint64 speed = pairs_per_second(result);

    if (median->request.latency) {
        print_latency_row(median, "alloc", &result->alloc);
        print_latency_row(median, "free", &result->free);
        return;
    }
    printf("%5u  %-11s %11lu %7lu%% %10s %11s %10s %7lu\n", median->request.harts,
           allocator_names[median->request.allocator], speed, row->spread_percent,
           ratio(speed, pairs_per_second(&locked->median.result), "x").characters,
           ratio(result->locks.taken * 1000, result->pairs, "").characters,
           ratio(result->locks.contended * 100, result->locks.taken, "%").characters,
           result->peak_pages);
}

struct row summarise(const struct bench_run *runs, unsigned count)
{
    uint64 speed = pairs_per_second(&runs[count / 2].result);
    uint64 range = pairs_per_second(&runs[0].result) - pairs_per_second(&runs[count - 1].result);

    return (struct row){runs[count / 2], speed ? range * 100 / speed : 0};
}

void print_table(const struct options *options, struct row rows[NCPU][BENCH_ALLOCATORS])
{
    print_heading(options);
    for (unsigned harts = 1; harts <= NCPU; harts++) {
        const struct row *group = rows[harts - 1];

        for (unsigned i = 0; i < BENCH_ALLOCATORS; i++)
            if (group[i].median.result.pairs)
                print_row(&group[i], &group[BENCH_LOCKED]);
        if (options->hart_counts & 1U << harts)
            printf("\n");
    }
    print_footing(options);
}
