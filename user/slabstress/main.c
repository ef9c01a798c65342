// Hammers the allocator from every hart. The steps are the kernel's (kernel/check/slabstress*);
// this program supplies the processes that take them, keeps the time, and gives the verdict.
#include "user/slabstress/slabstress.h"

#include "user/lib/usage.h"

#define USAGE                                                                                      \
    "usage: slabstress [-t SECONDS] [-s SEED] [-j WORKERS] [-d DUMPS] [-w] [-n] [-x]\n"            \
    "  -t  how long to run (5)\n"                                                                  \
    "  -s  seed (1)\n"                                                                             \
    "  -j  processes that allocate (two for each hart, up to 32)\n"                                \
    "  -d  dumps to print on the way (1)\n"                                                        \
    "  -w  add real file, pipe and fork work, in the current directory\n"                          \
    "  -n  never fill memory, so that other programs can run\n"                                    \
    "  -x  spoil an object and keep a page, to see the checks fail"

#define MOST_WORKERS     32
#define STEPS_PER_CALL   200
#define NS_PER_SECOND    1000000000UL
#define SQUEEZE_SECONDS  2
#define PROGRESS_SECONDS 10

static uint64 seconds = 5, seed = 1, workers, dumps = 1;
static bool with_chores, no_squeeze, sabotage;
static const struct option options[] = {
    {'t', .number = &seconds, "SECONDS", 1, 1000000},
    {'s', .number = &seed, "SEED", 0, __UINT32_MAX__},
    {'j', .number = &workers, "WORKERS", 1, MOST_WORKERS},
    {'d', .number = &dumps, "DUMPS", 0, 10000},
    {'w', .flag = &with_chores},
    {'n', .flag = &no_squeeze},
    {'x', .flag = &sabotage},
    {0},
};

static struct stress_request request;
static struct stress_report report;
static int rounds_pipe[2]; // on which each chore's process says how much it did

// Children end when the kernel says that the run is over, as it is when this process is killed.
static void run_child(uint64 index)
{
    unsigned long rounds[CHORES] = {0};

    request.seed = (seed * 64 + index) << 26;
    request.steps = index < workers ? STEPS_PER_CALL : 0;
    for (; slabstress(STRESS_WORK, &request) == 0; request.seed++)
        if (index >= workers)
            rounds[index - workers] += chores[index - workers].round(request.seed);
    if (index >= workers)
        write(rounds_pipe[1], rounds, sizeof(rounds));
    exit(0);
}

static void start_children(void)
{
    if (with_chores && pipe(rounds_pipe) < 0)
        die("out of memory for a pipe");
    for (uint64 index = 0; index < workers + (with_chores ? CHORES : 0); index++) {
        int pid = fork();

        if (pid < 0)
            die("cannot fork worker %lu: too many processes, or too little memory", index + 1);
        if (pid == 0)
            run_child(index);
    }
}

// Squeezes, dumps and reports progress until the time is up or a check fails.
static void supervise(void)
{
    uint64 start = clockns(), length = seconds * NS_PER_SECOND, elapsed = 0;
    uint64 next_squeeze = NS_PER_SECOND / 2, next_progress = PROGRESS_SECONDS, dumped = 0;

    while (elapsed < length && report.problems == 0) {
        sleep(1);
        elapsed = clockns() - start;
        if (!no_squeeze && elapsed >= next_squeeze) {
            slabstress(STRESS_SQUEEZE, &request);
            next_squeeze = clockns() - start + SQUEEZE_SECONDS * NS_PER_SECOND;
        }
        for (; dumped < dumps && elapsed >= length / (dumps + 1) * (dumped + 1); dumped++)
            slabstress(STRESS_DUMP, &request);
        slabstress(STRESS_REPORT, &report);
        if (elapsed / NS_PER_SECOND >= next_progress && elapsed < length) {
            printf("slabstress: %lu of %lu s, %lu objects checked\n", elapsed / NS_PER_SECOND,
                   seconds, report.counts[STRESS_FREES]);
            next_progress = elapsed / NS_PER_SECOND + PROGRESS_SECONDS;
        }
    }
}

static bool children_succeeded(void)
{
    bool succeeded = true;
    int pid, status;

    while ((pid = wait(&status)) > 0) {
        if (status != 0) {
            warn("FAILED: worker %d ended with status %d", pid, status);
            succeeded = false;
        }
    }
    return succeeded;
}

static void print_counts(void)
{
    static const char *const names[STRESS_EVENTS] = {
        [STRESS_ALLOCATIONS] = "objects allocated",
        [STRESS_FREES] = "objects checked and freed",
        [STRESS_IN_INTERRUPTS] = "allocations in interrupts",
        [STRESS_MIGRATIONS] = "forced migrations",
        [STRESS_SHRINKS] = "shrinks",
        [STRESS_RETUNINGS] = "policy and magazine changes",
        [STRESS_SNAPSHOTS] = "snapshots audited",
        [STRESS_DUMPS] = "dumps",
        [STRESS_NEW_CACHES] = "caches made and destroyed",
        [STRESS_REFUSALS] = "refusals with memory full",
    };

    for (int event = 0; event < STRESS_EVENTS; event++)
        printf("%-28s %12lu\n", names[event], report.counts[event]);
}

static void print_rounds(void)
{
    unsigned long rounds[CHORES], totals[CHORES] = {0};

    close(rounds_pipe[1]);
    // NOLINTNEXTLINE(bugprone-sizeof-expression): bytes are what is meant
    while (read(rounds_pipe[0], rounds, sizeof(rounds)) == sizeof(rounds))
        for (int chore = 0; chore < CHORES; chore++)
            totals[chore] += rounds[chore];
    close(rounds_pipe[0]);
    for (int chore = 0; chore < CHORES; chore++)
        printf("%-28s %12lu\n", chores[chore].name, totals[chore]);
}

int main(int argc, char *argv[])
{
    if (argc == 2 && strcmp(argv[1], CHILD_OPTION) == 0)
        return CHILD_STATUS;
    workers = 2 * hartcount() < MOST_WORKERS ? 2 * (uint64)hartcount() : MOST_WORKERS;
    read_options(argc, argv, USAGE, options);
    if (with_chores)
        tracemute(1); // or every open file would be logged

    pages_count_before();
    request.seed = seed;
    request.run = slabstress(STRESS_START, &request);
    if (request.run == STRESS_BUSY)
        die("another slabstress is running");
    if (request.run < 0)
        die("out of memory for the caches");
    printf("slabstress: %lu workers on %d harts for %lu s, seed %lu\n", workers, hartcount(),
           seconds, seed);
    if (sabotage && (slabstress(STRESS_SPOIL, &request) < 0 || (long)sbrk(4096) == -1))
        die("out of memory for -x");
    start_children();
    supervise();
    if (slabstress(STRESS_STOP, &report) < 0)
        die("FAILED: cannot stop the run");

    bool passed = children_succeeded() && report.problems == 0;

    print_counts();
    if (with_chores)
        print_rounds();
    if (report.problems)
        warn("FAILED: %s (%lu in all)", report.first_problem, report.problems);
    if (!pages_count_after() || !passed)
        return 1;
    printf("slabstress: OK\n");
    return 0;
}
