// Locks that wait by spinning. For both kinds, all zero is unlocked.
//
// `make LOCK=NAME` chooses the algorithm, from kernel/lib/locks. To write one, copy ticket.h. The
// file defines struct rawlock, and three functions that are called with interrupts masked:
//
//     take_or_queue()  A hart arrives. True if it has the lock; otherwise it is now a waiter.
//     take_if_free()   A waiter looks once. True if it has the lock. spinlock.c has the loop.
//     give_up()        The holder lets go. A fence has put all that it did before any store here.
#pragma once

#include "kernel/arch/irq.h"
#include "kernel/lib/lock_sites.h"

#ifndef LOCK_FILE
#define LOCK_FILE "kernel/lib/locks/tas.h"
#define LOCK_NAME "tas"
#endif

#include LOCK_FILE

unsigned long raw_lock_wait(struct rawlock *lock) __attribute__((cold, flatten));

// Gives the meter a site, in an instruction that does nothing.
static inline void note_lock_taken(struct rawlock *lock)
{
#ifdef LOCK_TELLS_METER
    (void)lock;
#else
    __asm__ volatile inline(LOCK_SITE("or zero, zero, zero", LOCK_HOOK("lock_taken", "%0"))
                            :
                            : "r"(lock)
                            : "t6", "memory");
#endif
}

// The bare lock, for the allocator and the console. The caller has masked interrupts, and takes
// only other rawlocks while it holds one. A waiter never parks for harts_pause().
// Returns how many spins it waited: 0 if the lock was free.
static inline unsigned long raw_lock(struct rawlock *lock)
{
    unsigned long spins = take_or_queue(lock) ? 0 : raw_lock_wait(lock);

    note_lock_taken(lock);
    return spins;
}

static inline void raw_unlock(struct rawlock *lock)
{
    // The fence covers devices too, so that two holders' accesses cannot swap.
    __asm__ volatile inline(LOCK_SITE("fence iorw, w", LOCK_HOOK("lock_dropped", "zero"))
                            :
                            :
                            : "t6", "memory");
    give_up(lock);
}

// The ordinary lock. It masks interrupts while it is held, and a waiter parks for harts_pause().
struct spinlock {
    struct rawlock raw;
};

unsigned long spin_lock_wait(struct spinlock *lock) __attribute__((cold, flatten));

static inline unsigned long spin_lock(struct spinlock *lock)
{
    irq_off();

    unsigned long spins = take_or_queue(&lock->raw) ? 0 : spin_lock_wait(lock);

    note_lock_taken(&lock->raw);
    return spins;
}

static inline void spin_unlock(struct spinlock *lock)
{
    raw_unlock(&lock->raw);
    irq_on();
}
