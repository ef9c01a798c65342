#include "kernel/proc/mutex.h"

void mutex_lock(struct mutex *mutex)
{
    spin_lock(&mutex->lock);
    if (mutex->held) {
        mutex->waiting++;
        wait_on(&mutex->waiters, &mutex->lock); // ends when the mutex is handed to us
    }
    mutex->held = true;
    spin_unlock(&mutex->lock);
}

void mutex_unlock(struct mutex *mutex)
{
    spin_lock(&mutex->lock);
    // Hand it to the oldest waiter. Left free, it would be taken again before that one could run.
    if (mutex->waiting > 0) {
        mutex->waiting--;
        wake_one(&mutex->waiters);
    } else {
        mutex->held = false;
    }
    spin_unlock(&mutex->lock);
}
