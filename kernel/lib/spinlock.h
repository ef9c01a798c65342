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

// One instruction of each lock and unlock is a site, listed in the section lock_sites beside a
// detour that nothing reaches. `slabbench -H` turns the sites into jumps to their detours, which
// call the hooks of kernel/bench/meter.c. So the meter costs nothing while it is off.
// LOCK_HOOK leaves the lock's address on the stack for the hook.
#define LOCK_HOOK(hook, lock)                                                                      \
    "addi sp, sp, -16; sd " lock ", 0(sp); jal t6, " hook "; addi sp, sp, 16"
#define LOCK_SITE(instruction, hook_call)                                                          \
    "1: " instruction "\n2: .pushsection .text.detours, \"ax\"\n"                                  \
    "3: " instruction "\n" hook_call "\n4: j 2b\n"                                                 \
    ".section lock_sites, \"a\"\n.dword 1b, 3b\n.popsection\n"

static inline bool raw_trylock(struct rawlock *lock)
{
    unsigned long was_held;

    __asm__ volatile inline(
        LOCK_SITE("amoswap.w.aq %0, %2, %1", "bnez %0, 4f; " LOCK_HOOK("lock_taken", "%3"))
        : "=&r"(was_held), "+A"(lock->held)
        : "r"(1), "r"(&lock->held)
        : "t6", "memory");
    return !was_held;
}

// Returns how many spins it waited: 0 if the lock was free.
static inline unsigned long raw_lock(struct rawlock *lock)
{
    return raw_trylock(lock) ? 0 : raw_lock_wait(lock);
}

static inline void raw_unlock(struct rawlock *lock)
{
    // A release store. The fence covers devices too, so that two holders' accesses cannot swap.
    __asm__ volatile inline(
        LOCK_SITE("fence iorw, w", LOCK_HOOK("lock_dropped", "zero")) "sw zero, %0"
        : "=m"(lock->held)
        :
        : "t6", "memory");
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
