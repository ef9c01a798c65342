// Stands in for the parts of the kernel that need devices, interrupts or processes. Everything else
// that a run needs, the locks too, is the kernel's own object code.
#include "kernel/arch/pause.h"
#include "kernel/arch/power.h"
#include "kernel/arch/sbi.h"
#include "kernel/arch/timer.h"
#include "kernel/bench/cycles.h"
#include "kernel/proc/proc.h"
#include "kernel/proc/sleep.h"
#include "tools/simulator/calls.h"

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

void pause_poll(void)
{
    simulator_call(CALL_PARK, 0);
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
