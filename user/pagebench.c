// Races the page manager that the kernel booted with through seeded traces.
#include "kernel/abi/memory.h"
#include "kernel/abi/pagebench.h"
#include "user/lib/usage.h"

#define USAGE                                                                                      \
    "usage: pagebench [-t TRACE] [-l LOAD] [-n OPERATIONS] [-p SAMPLES] [-s SEED] [-m]\n"          \
    "  -t  single, powers or mixed (all three)\n"                                                  \
    "  -l  percent of memory to hold (75)\n"                                                       \
    "  -n  allocations and frees, after the load is reached (20000)\n"                             \
    "  -p  samples to take on the way (4)\n"                                                       \
    "  -s  seed (1)\n"                                                                             \
    "  -m  print a line for each sample, for scripts"

static const char *const trace_names[TRACE_COUNT] = {"single", "powers", "mixed"};

static struct pagebench_sample samples[PAGEBENCH_MAX_SAMPLES];
static struct pagebench_request request = {
    .seed = 1,
    .operations = 20000,
    .sample_count = 4,
    .samples = samples,
};

static unsigned trace_named(const char *name)
{
    for (unsigned trace = 0; trace < TRACE_COUNT; trace++) {
        if (strcmp(name, trace_names[trace]) == 0)
            return trace;
    }
    die("unknown trace '%s': choose single, powers or mixed", name);
}

static void print_row(const char *trace, const struct pagebench_sample *sample, unsigned long step)
{
    unsigned long free = sample->free_pages ? sample->free_pages : 1;

    printf("%-7s %10lu %7lu %7lu %10lu %7lu %8lu %8lu%%\n", trace, step,
           sample->ns / sample->operations, sample->failures, sample->free_pages,
           sample->free_blocks, sample->largest_block, 100 * sample->stranded_pages / free);
}

static void print_record(const struct mem_info *memory, const char *trace,
                         const struct pagebench_sample *sample, unsigned long step)
{
    printf("pagebench manager=%s total=%lu trace=%s load=%u seed=%lu step=%lu operations=%lu "
           "ns=%lu failures=%lu asked=%lu free=%lu blocks=%lu largest=%lu stranded=%lu\n",
           memory->manager, memory->total_pages, trace, request.load, request.seed, step,
           sample->operations, sample->ns, sample->failures, sample->asked_pages,
           sample->free_pages, sample->free_blocks, sample->largest_block, sample->stranded_pages);
}

static void run_trace(const struct mem_info *memory, bool for_scripts)
{
    const char *trace = trace_names[request.trace];
    unsigned long step = 0;

    if (pagebench(PAGEBENCH_TRACE, &request) < 0)
        die("no memory for the list of blocks; try a lower load");
    for (unsigned long i = 0; i < request.sample_count; i++) {
        step += samples[i].operations;
        if (for_scripts)
            print_record(memory, trace, &samples[i], step);
        else
            print_row(trace, &samples[i], step);
    }
}

int main(int argc, char *argv[])
{
    struct mem_info memory;
    const char *trace = NULL;
    uint64 load = 75;
    bool for_scripts = false;
    const struct option options[] = {
        {'t', .text = &trace},
        {'l', .number = &load, "the load", 1, PAGEBENCH_MAX_LOAD},
        {'n', .number = &request.operations, "operations", 1, PAGEBENCH_MAX_OPERATIONS},
        {'p', .number = &request.sample_count, "samples", 1, PAGEBENCH_MAX_SAMPLES},
        {'s', .number = &request.seed, "the seed", 0, ~0UL},
        {'m', .flag = &for_scripts},
        {0},
    };

    read_options(argc, argv, USAGE, options);

    unsigned first = trace ? trace_named(trace) : 0, last = trace ? first : TRACE_COUNT - 1;

    request.load = load;
    if (request.sample_count > request.operations)
        request.sample_count = request.operations;
    if (meminfo(&memory, 0) < 0)
        die("cannot read the page allocator");
    if (!for_scripts) {
        printf("%s, holding %u%% of %lu pages, seed %lu\n", memory.manager, request.load,
               memory.total_pages, request.seed);
        printf("trace   operations   ns/op  failed free pages  blocks  largest  stranded\n");
    }
    for (request.trace = first; request.trace <= last; request.trace++)
        run_trace(&memory, for_scripts);
    if (!for_scripts)
        printf("Stranded: free pages that requests of %d pages cannot use.\n", PAGEBENCH_LARGEST);
    return 0;
}
