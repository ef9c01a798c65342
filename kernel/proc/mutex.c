#include "kernel/proc/mutex.h"

void mutex_lock(struct mutex *mutex)
{
    spin_lock(&mutex->lock);
    while (mutex->held)
        wait_on(&mutex->waiters, &mutex->lock);
    mutex->held = true;
    spin_unlock(&mutex->lock);
}

bool mutex_trylock(struct mutex *mutex)
{
    spin_lock(&mutex->lock);

    bool was_free = !mutex->held;

    mutex->held = true;
    spin_unlock(&mutex->lock);
    return was_free;
}

void mutex_unlock(struct mutex *mutex)
{
    spin_lock(&mutex->lock);
    mutex->held = false;
    wake_one(&mutex->waiters);
    spin_unlock(&mutex->lock);
}
