#include "kernel/proc/wait.h"

#include "kernel/proc/sched.h"

// GCC cannot see that whoever sets `woken` has taken the waiter off the queue.
#if __GNUC__ >= 12
#pragma GCC diagnostic ignored "-Wdangling-pointer"
#endif

// On the waiting process's stack, and guarded by the queue's lock.
struct waiter {
    struct waiter *next;
    struct proc *proc;
    bool woken;
};

// Makes the pointer in the queue that leads to `from`, or to its end for NULL, lead to `to`.
static void relink(struct wait_queue *queue, const struct waiter *from, struct waiter *to)
{
    struct waiter **link = &queue->first;

    while (*link != from)
        link = &(*link)->next;
    __atomic_store_n(link, to, __ATOMIC_RELAXED);
}

static bool wait_until_woken(struct wait_queue *queue, struct spinlock *lock, bool killable)
{
    struct waiter waiter = {.proc = current_proc()};

    spin_lock(&queue->lock);
    relink(queue, NULL, &waiter);
    spin_unlock(lock);

    // A kill wakes any sleeper, so one that is not killable goes round again.
    while (!waiter.woken && sched_block(&queue->lock, killable))
        continue;
    if (!waiter.woken)
        relink(queue, &waiter, waiter.next);
    spin_unlock(&queue->lock);
    spin_lock(lock);
    return waiter.woken;
}

void wait_on(struct wait_queue *queue, struct spinlock *lock)
{
    wait_until_woken(queue, lock, false);
}

bool wait_on_killable(struct wait_queue *queue, struct spinlock *lock)
{
    return wait_until_woken(queue, lock, true);
}

// False if nobody waits. The caller holds the queue's lock.
static inline bool wake_first(struct wait_queue *queue)
{
    struct waiter *waiter = queue->first;

    if (!waiter)
        return false;
    relink(queue, waiter, waiter->next);
    waiter->woken = true;
    sched_wake(waiter->proc);
    return true;
}

void wake_all(struct wait_queue *queue)
{
    // A waiter joins before it lets go of the condition's lock, which the waker has held since.
    if (!__atomic_load_n(&queue->first, __ATOMIC_RELAXED))
        return;
    spin_lock(&queue->lock);
    while (wake_first(queue))
        continue;
    spin_unlock(&queue->lock);
}

void wake_one(struct wait_queue *queue)
{
    spin_lock(&queue->lock);
    wake_first(queue);
    spin_unlock(&queue->lock);
}
