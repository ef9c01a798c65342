// The workloads that loop here, on system calls. All others are the kernel's.
#include "kernel/fcntl.h"
#include "user/slabbench/slabbench.h"

// Each hart opens a program of its own, so that the harts share no inode and nothing is written.
static const char *const files[] = {"/cat", "/echo", "/grep", "/kill", "/ln", "/ls", "/rm", "/wc"};
static const char *own_file;

static bool open_step(uint64 batch)
{
    static int held[MOST_OPEN_FILES];
    bool worked = true;

    for (uint64 i = 0; i < batch; i++)
        held[i] = open(own_file, O_RDONLY);
    for (uint64 i = 0; i < batch; i++)
        worked &= close(held[i]) == 0;
    return worked;
}

static bool open_enter(unsigned hart)
{
    own_file = files[hart % (sizeof(files) / sizeof(*files))];
    if (open_step(1))
        return true;
    warn("cannot open %s, which this workload uses", own_file);
    return false;
}

static bool pipe_step(uint64 batch)
{
    int ends[2];

    (void)batch;
    return pipe(ends) == 0 && close(ends[0]) == 0 && close(ends[1]) == 0;
}

static bool fork_step(uint64 batch)
{
    int child = fork();

    (void)batch;
    if (child == 0)
        exit(0);
    return child > 0 && wait(NULL) == child;
}

#define ENTRY(its_name, its_help)                                                                  \
    BENCH_A_WORKLOAD, BENCH_IN_SYSCALLS, BENCH_USUAL_SIZE, 1, its_name, its_help

const struct entry system_call_workloads[] = {
    {{ENTRY("open", "open() and close()")}, open_enter, open_step},
    {{ENTRY("pipe", "pipe() and close() of both ends")}, NULL, pipe_step},
    {{ENTRY("fork", "fork(), exit() and wait()")}, NULL, fork_step},
    {{BENCH_A_WORKLOAD, BENCH_IN_SYSCALLS | BENCH_ANY_BATCH, BENCH_USUAL_SIZE, 128, "files",
      "open() and close(), with a batch open at once"},
     open_enter,
     open_step},
    {.step = NULL},
};
