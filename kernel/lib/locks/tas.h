// The test-and-set lock: whoever swaps a 1 for the 0 has it. It is the cheapest while nobody waits.
// But each release sends all the waiters after one cache line, and the same hart may win every
// time.
#pragma once

#include <stdbool.h>

#include "kernel/lib/lock_sites.h"

struct rawlock {
    volatile unsigned held;
};

// Our swap tells the meter of slabbench -H that the lock is taken, which spares an instruction.
#define LOCK_TELLS_METER

// This lock has no queue.
static inline bool take_or_queue(struct rawlock *lock)
{
    unsigned long was_held;

    __asm__ volatile inline(
        LOCK_SITE("amoswap.w.aq %0, %2, %1", "bnez %0, 4f; " LOCK_HOOK("lock_taken", "%3"))
        : "=&r"(was_held), "+A"(lock->held)
        : "r"(1), "r"(&lock->held)
        : "t6", "memory");
    return !was_held;
}

// A waiter reads until the lock looks free, so that it does not pull the line from the holder.
static inline bool take_if_free(struct rawlock *lock)
{
    return !lock->held && take_or_queue(lock);
}

static inline void give_up(struct rawlock *lock)
{
    lock->held = 0;
}
