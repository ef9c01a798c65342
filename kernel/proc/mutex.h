// A lock whose waiters sleep, and whose holder may. All zero is unlocked.
#pragma once

#include "kernel/proc/wait.h"

struct mutex {
    struct spinlock lock;
    bool held;
    struct wait_queue waiters;
};

static inline void mutex_init(struct mutex *mutex)
{
    *mutex = (struct mutex){0};
}

void mutex_lock(struct mutex *mutex);
bool mutex_trylock(struct mutex *mutex);
void mutex_unlock(struct mutex *mutex);
