// Wait queues. A spinlock of the caller's guards the condition that it waits for:
//
//     spin_lock(&lock);                    spin_lock(&lock);
//     while (!ready)                       ready = true;
//         wait_on(&queue, &lock);          wake_all(&queue);
//     spin_unlock(&lock);                  spin_unlock(&lock);
//
// The waker may also wake after unlocking, if it knows that the queue still exists.
#pragma once

#include <stdbool.h>

#include "kernel/lib/spinlock.h"

struct waiter;

// All zero is an empty queue.
struct wait_queue {
    struct spinlock lock;
    struct waiter *first;
};

// Releases `lock`, which is the only one held, sleeps until woken, and takes it again.
void wait_on(struct wait_queue *queue, struct spinlock *lock);

// The same, but gives false, with `lock` held, if the process is or gets killed.
bool wait_on_killable(struct wait_queue *queue, struct spinlock *lock);

// An interrupt handler may call these. The first is cheap when nobody waits.
void wake_all(struct wait_queue *queue);
void wake_one(struct wait_queue *queue);
