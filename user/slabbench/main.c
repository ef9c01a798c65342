// slabbench in our kernel, where a run has a child for each hart, as kernel/abi/bench.h describes.
#include "user/slabbench/slabbench.h"

#define STEPS_PER_POLL 256
#define WARM_UP_STEPS  4

enum worker_exit {
    WORKER_DONE,
    WORKER_STOPPED,
    WORKER_CALL_FAILED
};

static enum worker_exit take_steps(const struct entry *workload, uint64 pairs, uint64 batch)
{
    for (uint64 left = workload->step ? (pairs + batch - 1) / batch : 0; left; left--) {
        if (!workload->step(batch))
            return WORKER_CALL_FAILED;
        if (left % STEPS_PER_POLL == 0 && benchctl(BENCH_POLL, NULL) < 0)
            return WORKER_STOPPED;
    }
    return WORKER_DONE;
}

static enum worker_exit work(const struct entry *workload, const struct bench_run *run,
                             unsigned hart)
{
    struct bench_seat seat = {.ticket = run->ticket, .hart = hart};
    uint64 batch = run->request.batch;
    enum worker_exit status;

    tracemute(1); // the parent's muting would end with it, if it were killed first
    if (workload->enter && !workload->enter(hart))
        return WORKER_STOPPED;
    if (workload->step) // to warm up on its own hart; the kernel does so for its own loops
        setaffinity(1U << hart);
    if ((status = take_steps(workload, WARM_UP_STEPS * batch, batch)) != WORKER_DONE)
        return status;
    if (benchctl(BENCH_JOIN, &seat) < 0)
        return WORKER_STOPPED;
    if ((status = take_steps(workload, run->request.pairs, batch)) != WORKER_DONE)
        return status;
    return benchctl(BENCH_LEAVE, NULL) < 0 ? WORKER_STOPPED : WORKER_DONE;
}

void measure(const struct entry *workload, struct bench_run *run)
{
    unsigned started = 0;
    int status = WORKER_DONE;

    run->status = BENCH_BAD_REQUEST;
    if (benchctl(BENCH_OPEN, run) < 0)
        return;
    for (; started < run->request.harts; started++) {
        int child = fork();

        if (child == 0)
            exit(work(workload, run, started));
        if (child < 0)
            break;
    }

    bool forked = started == run->request.harts;

    // After a failure the others may be waiting for the start: closing releases them.
    while (forked && status == WORKER_DONE && wait(&status) > 0)
        continue;
    benchctl(BENCH_CLOSE, run);
    for (int other; wait(&other) > 0;)
        status = other == WORKER_CALL_FAILED ? other : status;
    if (!forked)
        die("cannot start a worker: out of memory or processes");
    if (status == WORKER_CALL_FAILED)
        die("a system call of workload '%s' failed: out of memory or processes",
            workload->listed.name);
}

void calibrate(const struct entry *workload, struct bench_run *run, unsigned milliseconds)
{
    uint64 wanted = milliseconds * NS_PER_MS;

    // The first run also makes QEMU translate the code, so its time is never used.
    run->request.pairs = run->request.batch;
    measure(workload, run);
    if (!workload->step && run->request.pairs < 4096)
        run->request.pairs = 4096;
    for (; run->status == BENCH_OK; run->request.pairs *= 4) {
        measure(workload, run);
        if (run->result.ns >= wanted / 8) {
            run->request.pairs = run->request.pairs * (wanted * 16 / run->result.ns) / 16 + 1;
            break;
        }
        if (run->request.pairs > BENCH_MAX_PAIRS / 1024)
            die("workload '%s' takes no time, however many pairs it has", workload->listed.name);
    }
}

const char clock_note[] = "";

void show_line(struct result_line *line, const struct bench_run *run)
{
    (void)run;
    printf("%s\n", line->text); // with one call, so that nothing else lands in it
}

void show_table(const struct row *rows, unsigned count)
{
    print_table(rows, count);
}

int main(int argc, char *argv[])
{
    load_catalogs();
    parse_options(argc, argv);
    tracemute(1); // until this process ends, however it ends
    return run_cases() || options.keep_going ? 0 : 1;
}
