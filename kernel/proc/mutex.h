// A lock whose waiters sleep, and whose holder may. First come, first served. All zero is unlocked.
#pragma once

#include "kernel/proc/wait.h"

struct mutex {
    struct spinlock lock;
    bool held;
    unsigned waiting;
    struct wait_queue waiters;
};

void mutex_lock(struct mutex *mutex);
void mutex_unlock(struct mutex *mutex);
