// Puts a process to sleep until a given time. Each hart keeps the processes that fell asleep on it,
// and the earliest of their deadlines. When that comes all are woken, and those with time left go
// back to sleep.
#include "kernel/proc/sleep.h"

#include "kernel/arch/timer.h"
#include "kernel/proc/wait.h"

static struct alarm {
    struct spinlock lock;
    struct wait_queue sleepers;
    uint64 earliest; // 0 for none
} __attribute__((aligned(CACHE_LINE))) alarms[KERNEL_MAX_HARTS];

bool sleep_until(uint64 deadline)
{
    bool alive = true;

    while (alive && clock_ns() < deadline) {
        // It must be our own hart's alarm: an idle hart would not notice the new deadline.
        irq_off();

        struct alarm *alarm = &alarms[hart_id()];

        spin_lock(&alarm->lock);
        irq_on();
        if (alarm->earliest == 0 || deadline < alarm->earliest)
            alarm->earliest = deadline;
        alive = wait_on_killable(&alarm->sleepers, &alarm->lock);
        spin_unlock(&alarm->lock);
    }
    return alive;
}

uint64 sleep_wake_due(void)
{
    struct alarm *alarm = &alarms[hart_id()];

    spin_lock(&alarm->lock);
    if (alarm->earliest != 0 && clock_ns() >= alarm->earliest) {
        alarm->earliest = 0;
        wake_all(&alarm->sleepers);
    }

    uint64 next = alarm->earliest ? alarm->earliest : TIMER_NEVER;

    spin_unlock(&alarm->lock);
    return next;
}
