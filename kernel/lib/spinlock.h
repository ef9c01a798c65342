// Locks that wait by spinning. For both kinds, all zero is unlocked.
#pragma once

#include <stdbool.h>

#include "kernel/arch/irq.h"

// The bare lock, for the allocator and the console. The caller has masked interrupts, and takes
// only other rawlocks while it holds one. A waiter never parks for harts_pause().
struct rawlock {
    unsigned held;
};

unsigned long raw_lock_wait(struct rawlock *lock) __attribute__((cold));

static inline bool raw_trylock(struct rawlock *lock)
{
    return __atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE) == 0;
}

// Returns how many spins it waited: 0 if the lock was free.
static inline unsigned long raw_lock(struct rawlock *lock)
{
    return raw_trylock(lock) ? 0 : raw_lock_wait(lock);
}

static inline void raw_unlock(struct rawlock *lock)
{
    // A release store, spelled out because older compilers make an atomic swap of it.
    __asm__ volatile("fence rw, w\n\tsw zero, %0" : "=m"(lock->held) : : "memory");
}

// The ordinary lock. It masks interrupts while it is held, and a waiter parks for harts_pause().
struct spinlock {
    struct rawlock raw;
};

void spin_lock_wait(struct spinlock *lock) __attribute__((cold));

static inline void spin_lock(struct spinlock *lock)
{
    irq_off();
    if (!raw_trylock(&lock->raw))
        spin_lock_wait(lock);
}

static inline bool spin_trylock(struct spinlock *lock)
{
    irq_off();
    if (raw_trylock(&lock->raw))
        return true;
    irq_on();
    return false;
}

static inline void spin_unlock(struct spinlock *lock)
{
    raw_unlock(&lock->raw);
    irq_on();
}
