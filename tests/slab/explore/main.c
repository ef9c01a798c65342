// Explores the interleavings of the allocator's real code. See `usage`, and docs/contributing.md.

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/slab/check.h"
#include "tests/slab/explore/races.h"
#include "tests/slab/explore/stage.h"

static const char usage[] = "usage: explore [-p PREEMPTIONS] [-r RANDOM_RUNS] [-n] [SCENARIO...]\n"
                            "       explore [-n] -s SEED\n"
                            "  -p  try every schedule with up to this many preemptions (2)\n"
                            "  -r  then this many random ones, with any number (200)\n"
                            "  -n  no race detector: fail only on the harm that a race does\n"
                            "  -s  repeat the run that a failure named, and print its steps";

static const struct scenario *scenario;
static struct schedule schedule;
static unsigned long runs;
static bool is_reached;

static void print_seed(void)
{
    fflush(stdout);
    fprintf(stderr, "repeat with: explore %s-s %s", races_are_fatal ? "" : "-n ", scenario->name);
    for (size_t i = 0; i < schedule.count; i++)
        fprintf(stderr, ",%u:%u", schedule.switches[i].step, schedule.switches[i].task);
    fprintf(stderr, "\n");
}

static void crashed(int signal_number)
{
    // NOLINTNEXTLINE(bugprone-signal-handler): the run is over, and only its seed matters
    fail("crashed with signal %d", signal_number);
}

static void run_once(unsigned random_one_in, struct trace *trace)
{
    unsigned events = stage_run(scenario, &schedule, random_one_in, trace);

    is_reached |= (events & scenario->events) == scenario->events;
    runs++;
}

// Runs the schedule, then each that adds one switch after its last. A switch away from a task that
// waits or has ended is free. Any other is a preemption.
static void explore(unsigned preemptions, bool at_every_step)
{
    struct trace *trace = malloc(sizeof(*trace));
    size_t depth = schedule.count;

    CHECK(trace && depth < MAX_SWITCHES);
    run_once(0, trace);
    for (size_t at = depth ? schedule.switches[depth - 1].step + 1 : 0; at < trace->count; at++) {
        struct step step = trace->steps[at];

        if (step.preempts && (preemptions == 0 || !(step.is_shared || at_every_step)))
            continue;
        for (unsigned task = 0; task < MAX_TASKS; task++) {
            if (task != step.chosen && (step.runnable >> task & 1)) {
                schedule.switches[depth].step = at;
                schedule.switches[depth].task = task;
                schedule.count = depth + 1;
                explore(preemptions - step.preempts, at_every_step);
            }
        }
    }
    schedule.count = depth;
    free(trace);
}

static void explore_scenario(unsigned preemptions, unsigned long random_runs)
{
    static struct trace trace;
    size_t known;

    runs = 0;
    is_reached = false;
    schedule.count = 0;
    races_forget_shared();

    // One preemption at every step, which also finds the memory that is shared. Then the rest at
    // shared accesses only, since no other task can tell when a private one is made.
    explore(preemptions > 0, true);
    do {
        known = races_shared_count();
        if (preemptions > 1)
            explore(preemptions, false);
    } while (known != races_shared_count());

    pick_seed(0);
    for (unsigned long i = 0; i < random_runs; i++) {
        schedule.count = 0;
        run_once(4 << i % 4, &trace);
    }
    printf("%-32s %8lu schedules, %3zu shared words\n", scenario->name, runs, known);
    fflush(stdout);
    if (!is_reached) {
        fprintf(stderr, "no schedule reached the case that %s is there for\n", scenario->name);
        exit(3);
    }
}

static const struct scenario *scenario_called(const char *name)
{
    for (size_t i = 0; i < scenario_count; i++)
        if (name && strcmp(scenarios[i].name, name) == 0)
            return &scenarios[i];
    on_failure = NULL;
    fail("there is no scenario called %s", name ? name : "");
}

// A seed is the scenario's name, then STEP:TASK for each switch, with commas between.
static void replay(char *seed)
{
    static struct trace trace;

    scenario = scenario_called(strtok(seed, ","));
    for (char *step; (step = strtok(NULL, ":")); schedule.count++) {
        char *task = strtok(NULL, ",");

        CHECK(task && schedule.count < MAX_SWITCHES);
        schedule.switches[schedule.count].step = number_from(step);
        schedule.switches[schedule.count].task = number_from(task);
    }
    scheduler_narrates = true;
    run_once(0, &trace);
}

int main(int argc, char **argv)
{
    unsigned preemptions = 2;
    unsigned long random_runs = 200;
    char *seed = NULL;

    for (int option; (option = getopt(argc, argv, "p:r:ns:")) != -1;) {
        if (option == 'p')
            preemptions = number_from(optarg);
        else if (option == 'r')
            random_runs = number_from(optarg);
        else if (option == 'n')
            races_are_fatal = false;
        else if (option == 's')
            seed = optarg;
        else
            fail("%s", usage);
    }
    on_failure = print_seed;
    signal(SIGSEGV, crashed);
    signal(SIGBUS, crashed);
    if (seed) {
        replay(seed);
        return 0;
    }
    for (size_t i = 0; i < (optind < argc ? (size_t)(argc - optind) : scenario_count); i++) {
        scenario = optind < argc ? scenario_called(argv[optind + i]) : &scenarios[i];
        explore_scenario(preemptions, random_runs);
    }
    return 0;
}
