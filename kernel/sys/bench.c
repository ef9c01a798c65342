// The system call behind slabbench. kernel/abi/bench.h explains its arguments.
#include "kernel/arch/irq.h"
#include "kernel/arch/numa.h"
#include "kernel/arch/timer.h"
#include "kernel/bench/cycles.h"
#include "kernel/bench/registry.h"
#include "kernel/bench/run.h"
#include "kernel/lib/spinlock.h"
#include "kernel/proc/usercopy.h"
#include "kernel/sys/calls.h"

#define NS_PER_MS 1000000

static long open_or_close(enum bench_call what, uint64 user_run)
{
    struct bench_run run;

    // Writing it back first shows that the answer can be delivered, before anything changes.
    if (copy_from_user(&run, user_run, sizeof(run)) < 0 ||
        copy_to_user(user_run, &run, sizeof(run)) < 0)
        return -1;
    run.status = what == BENCH_OPEN ? bench_open(&run) : bench_close(&run.result);
    return copy_to_user(user_run, &run, sizeof(run)) == 0 && run.status == BENCH_OK ? 0 : -1;
}

static long describe_entry(uint64 user_listing)
{
    struct bench_listing listing;

    if (copy_from_user(&listing, user_listing, sizeof(listing)) < 0 ||
        listing.kind > BENCH_A_WORKLOAD ||
        !pairings_describe(listing.kind, listing.index, &listing.entry))
        return -1;
    return copy_to_user(user_listing, &listing, sizeof(listing));
}

static long describe_machine(uint64 user_machine)
{
    struct bench_machine facts = {
        .nodes = numa_node_count(),
        .counts_instructions = cycles_are_instructions(),
        .cycles_per_ms = NS_PER_MS,
        .lock = LOCK_NAME,
    };

    if (!facts.counts_instructions) {
        irq_off(); // each hart may have a counter of its own

        uint64 start_ns = clock_ns(), start = read_cycles(), ns;

        while ((ns = clock_ns() - start_ns) < NS_PER_MS)
            continue;
        facts.cycles_per_ms = (read_cycles() - start) * NS_PER_MS / ns;
        irq_on();
    }
    return copy_to_user(user_machine, &facts, sizeof(facts));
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
    case BENCH_DESCRIBE:
        return describe_entry(args[1]);
    case BENCH_MACHINE:
        return describe_machine(args[1]);
    default:
        return -1;
    }
}
