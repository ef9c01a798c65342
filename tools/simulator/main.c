// The simulator is slabbench, built for the host. This file takes the place of its measure.c, and
// has each race simulated where that would ask the kernel to run it.
#define _GNU_SOURCE
#include <errno.h>

#include "kernel/param.h"
#include "tools/simulator/clocks.h"
#include "tools/simulator/engine.h"
#include "tools/simulator/report.h"
#include "tools/simulator/settings.h"
#include "user/slabbench/slabbench.h"

#define BASE_MIB     128
#define MIB_PER_HART 16
#define USUAL_PAIRS  4096 // of each hart

const struct entry system_call_workloads[] = {{.step = NULL}};

int hartcount(void)
{
    return MOST_HARTS;
}

static void serve(struct outcome *outcome, unsigned harts, unsigned most_named)
{
    static struct image usual, wide;
    struct image *image = harts <= KERNEL_MAX_HARTS ? &usual : &wide;
    struct request *request = &outcome->request;
    uint64 mib = settings.memory_mib ? settings.memory_mib : BASE_MIB + MIB_PER_HART * harts;

    if (!image->elf)
        image_open(image, image == &usual ? settings.guest : settings.wide_guest);
    request->harts = harts;
    request->nodes = settings.nodes;
    request->memory_bytes = mib << 20;
    request->memory_bytes = node_bytes(request) * request->nodes;
    memcpy(request->bootargs, settings.bootargs, sizeof(request->bootargs));
    simulate(image, outcome, most_named);
}

// These race only when they are named, so that the default run stays well under a minute.
static bool is_slow_to_simulate(const struct bench_entry *entry)
{
    if (entry->kind == BENCH_AN_ALLOCATOR)
        return !(entry->flags & BENCH_CACHE);
    return entry->batch >= USUAL_PAIRS;
}

long benchctl(int what, void *arg)
{
    if (what == BENCH_MACHINE) {
        *(struct bench_machine *)arg =
            (struct bench_machine){.cycles_per_ms = NS_PER_MS, .nodes = settings.nodes};
        return 0;
    }

    static struct outcome all;
    struct bench_listing *listing = arg;

    if (!all.request.is_listing) {
        all.request.is_listing = true;
        serve(&all, 1, 0);
    }
    listing->entry = all.request.listed[listing->kind][listing->index];

    if (is_slow_to_simulate(&listing->entry) && !(listing->entry.flags & BENCH_EXTRA))
        listing->entry.flags &= ~BENCH_DEFAULT;
    return listing->entry.name[0] ? 0 : -1;
}

static void run_race(struct bench_report *race, unsigned most_named)
{
    struct outcome outcome = {.request.race = *race};

    serve(&outcome, race->run.request.harts, most_named);
    *race = outcome.request.race;
    report_keep(race, &outcome);
}

void measure(const struct entry *workload, struct bench_report *race)
{
    (void)workload;
    run_race(race, race->choice.options ? 0 : report_length());
}

void calibrate(const struct entry *workload, struct bench_report *race, unsigned milliseconds)
{
    struct bench_run *run = &race->run;

    (void)workload;
    run->request.pairs = USUAL_PAIRS;
    run_race(race, 0);

    uint64 ns_a_pair = run->result.ns * run->request.harts / (run->result.pairs + 1);

    run->request.pairs = milliseconds * NS_PER_MS / (ns_a_pair + 1) + 1;
}

// The linker puts these two around slabbench's own.
int __real_main(int argc, char *argv[]);
void __real_parse_options(int argc, char *argv[]);

int __wrap_main(int argc, char *argv[])
{
    program_invocation_short_name = "hartslab simulate";
    setlinebuf(stdout);
    return __real_main(take_settings(argc, argv), argv);
}

void __wrap_parse_options(int argc, char *argv[])
{
    options.harts = (struct list){4, {1, 2, 8, 32}};
    options.repeats = 1;
    __real_parse_options(argc, argv);
    if (!options.pairs && !options.milliseconds)
        options.pairs = USUAL_PAIRS;
}
