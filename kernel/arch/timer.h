// The clock, and each hart's timer.
#pragma once

#include <stdbool.h>

#include "kernel/types.h"

#define TIMER_NEVER       (~0UL)
#define TIMER_LATER_CALLS 4

// Nanoseconds since the machine was reset, the same on every hart.
uint64 clock_ns(void);

// Has every hart's timer interrupt call `hook`, and come more often, until it is set to NULL.
// A call that has already begun on another hart may outlast that.
void timer_set_hook(void (*hook)(void));

// The rest act on this hart, with interrupts masked.

// Makes sure that an interrupt comes within a time slice.
void timer_start_ticks(void);

// The same, but only if a hook is set: for a hart that has nothing to run.
void timer_tick_for_hook(void);

// Has the first timer interrupt after `ns` from now call `function`, once: outside the guard, with
// interrupts masked, and also if the hart has gone idle. May be called inside the guard. Gives
// false, and changes nothing, if that function waits on this hart already, or TIMER_LATER_CALLS
// others do.
bool timer_call_later(uint64 ns, void (*function)(void));

// Has hart 0, which calls this during boot, call `function` that often: for a device that cannot
// interrupt. Time slices stay as long as they are.
void timer_set_poll(uint64 period_ns, void (*function)(void));

// The first step of a timer interrupt. Gives true if it came for the poll alone, and is now served.
bool timer_poll(void);

// Serves the timer interrupt. The next comes after a time slice; on an idle hart, at `alarm_ns`.
void timer_interrupt(bool idle, uint64 alarm_ns);

// Sleeps for some 50 microseconds.
void timer_nap(void);

#define SPINS_PER_NAP 4096

// One step of a busy wait, `spins` being the steps so far. Now and then it naps: the hart that we
// wait for may need the host core that we are spinning on.
static inline void spin_wait(unsigned long spins)
{
    if (spins % SPINS_PER_NAP == SPINS_PER_NAP - 1)
        timer_nap();
}
