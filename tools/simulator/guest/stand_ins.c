// Stands in for the parts of the kernel that need devices, interrupts or processes. Everything else
// that a race runs is the kernel's own object code.
#include "kernel/arch/pause.h"
#include "kernel/arch/power.h"
#include "kernel/arch/sbi.h"
#include "kernel/arch/timer.h"
#include "kernel/bench/cycles.h"
#include "kernel/proc/proc.h"
#include "kernel/proc/sleep.h"
#include "tools/simulator/calls.h"

#define CYCLES_PER_SPIN 8 // about one turn of the loop in kernel/lib/spinlock.c

struct hart harts[KERNEL_MAX_HARTS];
unsigned harts_present = 1;

void sbi_putchar(char byte)
{
    simulator_call(CALL_PRINT, (uint8)byte);
}

void power_off(int status)
{
    for (;;)
        simulator_call(CALL_POWER_OFF, status);
}

uint64 clock_ns(void)
{
    return read_cycles();
}

// No interrupt ever comes, so no timer goes off.
bool timer_call_later(uint64 ns, void (*function)(void))
{
    (void)ns;
    (void)function;
    return true;
}

bool sleep_until(uint64 ns)
{
    simulator_call(CALL_SLEEP_UNTIL, ns);
    return true;
}

void timer_nap(void)
{
}

void irq_replay(void)
{
}

// As in the kernel, a waiter reads the lock until it looks free. Those reads hit its own cache and
// can find nothing new until the line is written, so the simulator skips them.
static unsigned long wait_for(struct rawlock *lock, enum simulator_call watch)
{
    uint64 cycles = 0;

    while (__atomic_load_n(&lock->held, __ATOMIC_RELAXED) || !raw_trylock(lock))
        cycles += simulator_call(watch, (uint64)lock);
    return 1 + cycles / CYCLES_PER_SPIN;
}

unsigned long raw_lock_wait(struct rawlock *lock)
{
    return wait_for(lock, CALL_WATCH);
}

void spin_lock_wait(struct spinlock *lock)
{
    wait_for(&lock->raw, CALL_WATCH_OR_PARK);
}

void harts_pause(void)
{
    irq_off();
    simulator_call(CALL_PAUSE, 0);
}

void harts_resume(void)
{
    simulator_call(CALL_RESUME, 0);
    irq_on();
}

// Each of the runner's queues has one sleeper at the most, so `first` can name its hart.
bool wait_on_killable(struct wait_queue *queue, struct spinlock *lock)
{
    queue->first = (struct waiter *)this_hart();
    spin_unlock(lock);
    simulator_call(CALL_SLEEP, 0);
    spin_lock(lock);
    queue->first = NULL;
    return true;
}

void wake_all(struct wait_queue *queue)
{
    const struct hart *sleeper = (const struct hart *)queue->first;

    if (sleeper)
        simulator_call(CALL_WAKE, sleeper - harts);
}

int proc_set_affinity(unsigned mask)
{
    (void)mask;
    return 0;
}
