// The test port on real threads. The lock orders no more than the contract promises, so
// ThreadSanitizer sees any access that relies on more.

#include <sched.h>

#include "tests/slab/port/machine.h"

static __thread struct port_task self;

struct port_task *machine_self(void)
{
    return &self;
}

unsigned long machine_lock(struct slab_lock *lock)
{
    unsigned long spins = 0;

    for (; __atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE); spins++)
        sched_yield();
    return spins;
}

void machine_unlock(struct slab_lock *lock)
{
    __atomic_store_n(&lock->held, 0, __ATOMIC_RELEASE);
}
