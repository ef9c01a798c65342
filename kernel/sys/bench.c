// benchctl(what, arg): see kernel/abi/bench.h.
#include "kernel/bench/run.h"
#include "kernel/proc/usercopy.h"
#include "kernel/sys/calls.h"

static long open_or_close(enum bench_call what, uint64 user_run)
{
    struct bench_run run;

    // Writing it back first shows that the answer can be delivered, before anything changes.
    if (copy_from_user(&run, user_run, sizeof(run)) < 0 ||
        copy_to_user(user_run, &run, sizeof(run)) < 0)
        return -1;
    if (what == BENCH_OPEN)
        run.status = bench_open(&run.request, &run.ticket);
    else
        run.status = bench_close(&run.result);
    return copy_to_user(user_run, &run, sizeof(run)) == 0 && run.status == BENCH_OK ? 0 : -1;
}

long sys_benchctl(const uint64 args[])
{
    struct bench_seat seat;

    switch (args[0]) {
    case BENCH_OPEN:
    case BENCH_CLOSE:
        return open_or_close(args[0], args[1]);
    case BENCH_JOIN:
        return copy_from_user(&seat, args[1], sizeof(seat)) == 0 && bench_join(&seat) ? 0 : -1;
    case BENCH_POLL:
        return bench_poll() ? 0 : -1;
    case BENCH_LEAVE:
        return bench_leave() ? 0 : -1;
    default:
        return -1;
    }
}
