// The workloads. The first three loop in the kernel (kernel/bench/workload_loops.h).
#include "kernel/fcntl.h"
#include "user/slabbench/slabbench.h"

// Each hart opens a program of its own, so that the harts share no inode and nothing is written.
static const char *const files[] = {"/cat", "/echo", "/grep", "/kill", "/ln", "/ls", "/rm", "/wc"};
static const char *own_file;

static bool open_step(void)
{
    return close(open(own_file, O_RDONLY)) == 0;
}

static bool open_enter(unsigned hart)
{
    own_file = files[hart % (sizeof(files) / sizeof(*files))];
    if (open_step())
        return true;
    warn("cannot open %s, which the open workload uses", own_file);
    return false;
}

static bool pipe_step(void)
{
    int ends[2];

    return pipe(ends) == 0 && close(ends[0]) == 0 && close(ends[1]) == 0;
}

static bool fork_step(void)
{
    int child = fork();

    if (child == 0)
        exit(0);
    return child > 0 && wait(NULL) == child;
}

const struct workload workloads[] = {
    {"batch", "an allocation and a free, a batch at a time", BENCH_BATCH, NULL, NULL},
    {"remote", "an allocation on one hart and the free on another", BENCH_REMOTE, NULL, NULL},
    {"mixed", "an allocation and a free, of random size and lifetime", BENCH_MIXED, NULL, NULL},
    {"open", "open() and close()", BENCH_SYSTEM_CALLS, open_enter, open_step},
    {"pipe", "pipe() and close() of both ends", BENCH_SYSTEM_CALLS, NULL, pipe_step},
    {"fork", "fork(), exit() and wait()", BENCH_SYSTEM_CALLS, NULL, fork_step},
    {0},
};
