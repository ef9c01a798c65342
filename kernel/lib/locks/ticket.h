// The ticket lock: each hart draws a number, and waits until that is served. It is fair, but all
// the waiters still read one cache line, and each release takes that line from them all.
#pragma once

#include <stdbool.h>

#include "kernel/arch/hart.h"

struct rawlock {
    unsigned next_ticket; // atomic
    volatile unsigned serving;
};

// A hart waits for one lock at a time. `common` makes this one array for the whole kernel.
__attribute__((common)) struct {
    _Alignas(CACHE_LINE) unsigned ticket;
} ticket_waiters[KERNEL_MAX_HARTS];

static inline bool take_or_queue(struct rawlock *lock)
{
    unsigned ticket = __atomic_fetch_add(&lock->next_ticket, 1, __ATOMIC_RELAXED);

    if (__atomic_load_n(&lock->serving, __ATOMIC_ACQUIRE) == ticket)
        return true;
    ticket_waiters[hart_id()].ticket = ticket;
    return false;
}

static inline bool take_if_free(struct rawlock *lock)
{
    return __atomic_load_n(&lock->serving, __ATOMIC_ACQUIRE) == ticket_waiters[hart_id()].ticket;
}

static inline void give_up(struct rawlock *lock)
{
    lock->serving = lock->serving + 1;
}
