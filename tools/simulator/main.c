// The simulator is slabbench, built for the host. This file takes the place of its main.c, and
// has each run simulated where that would ask the kernel to do it.
#define _GNU_SOURCE
#include <errno.h>

#include "kernel/param.h"
#include "tools/simulator/clocks.h"
#include "tools/simulator/engine.h"
#include "tools/simulator/output.h"
#include "tools/simulator/settings.h"
#include "user/slabbench/slabbench.h"

#define USUAL_PAIRS 2048 // of each hart
#define USUAL_LINES 3

const struct entry system_call_workloads[] = {{.step = NULL}};

int hartcount(void)
{
    return MOST_HARTS;
}

// Each image's wait loops are studied before its first use.
static void serve(struct outcome *outcome, unsigned harts, unsigned most_named)
{
    static struct image usual, wide;
    struct image *image = harts <= KERNEL_MAX_HARTS ? &usual : &wide;

    if (!image->elf) {
        image_open(image, image == &usual ? settings.guest : settings.wide_guest);
        for (unsigned i = 0; i < WAIT_LOOPS; i++) {
            struct outcome study = {.request.purpose = TO_STUDY_RAW_LOCK + i,
                                    .studied = image->wait_loops[i]};

            simulate(image, &study, 1, 0);
            image->wait_loops[i] = study.studied;
        }
    }
    simulate(image, outcome, harts, most_named);
}

long benchctl(int what, void *arg)
{
    static struct outcome all;

    if (all.request.purpose != TO_LIST) {
        all.request.purpose = TO_LIST;
        serve(&all, 1, 0);
    }
    if (what == BENCH_MACHINE) {
        struct bench_machine *facts = arg;

        *facts = (struct bench_machine){.cycles_per_ms = NS_PER_MS, .nodes = settings.nodes};
        memcpy(facts->lock, all.request.lock, sizeof(facts->lock));
        return 0;
    }

    struct bench_listing *listing = arg;

    listing->entry = all.request.listed[listing->kind][listing->index];
    return listing->entry.name[0] ? 0 : -1;
}

static void simulate_run(struct bench_run *run, unsigned most_named)
{
    struct outcome outcome = {.request.run = *run};

    outcome.request.run.request.time_line = false; // the model states that time
    serve(&outcome, run->request.harts, most_named);
    *run = outcome.request.run;
    keep_outcome(run, &outcome);
}

void measure(const struct entry *workload, struct bench_run *run)
{
    enum bench_instrument instrument = run->request.instrument;

    (void)workload;
    simulate_run(run, instrument == BENCH_AUDIT || instrument == BENCH_METER ? 0 : settings.lines);
}

void calibrate(const struct entry *workload, struct bench_run *run, unsigned milliseconds)
{
    (void)workload;
    run->request.pairs = USUAL_PAIRS;
    simulate_run(run, 0);

    uint64 ns_a_pair = run->result.ns * run->request.harts / (run->result.pairs + 1);

    run->request.pairs = milliseconds * NS_PER_MS / (ns_a_pair + 1) + 1;
}

int main(int argc, char *argv[])
{
    program_invocation_short_name = "hartslab simulate";
    setlinebuf(stdout);
    argc = take_settings(argc, argv);
    load_catalogs();
    options.harts = (struct list){4, {1, 2, 4, 16}};
    options.repeats = 1;
    parse_options(argc, argv);
    if (!options.pairs && !options.milliseconds)
        options.pairs = USUAL_PAIRS;
    if (settings.lines < 0)
        settings.lines = options.machine_readable ? 0 : USUAL_LINES;
    if (!run_cases())
        return options.keep_going ? 0 : 1;
    if (!options.machine_readable)
        print_simulated_footing();
    return 0;
}
