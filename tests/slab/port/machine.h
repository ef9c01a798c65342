// What the test port stands on: tasks, and one kind of lock. threads.c makes them of real threads,
// and the explorer of coroutines that it schedules itself.
#pragma once

#include <stdbool.h>

#include "slab_port.h"

struct port_task {
    unsigned hart; // several tasks may share one
    bool guarded;  // inside the guard, or pausing
    bool pausing;
    unsigned cache_locks;
    unsigned log_depth;
};

struct port_task *machine_self(void);

// Returns 0 if the lock was free.
unsigned long machine_lock(struct slab_lock *lock);
void machine_unlock(struct slab_lock *lock);
