// Pauses the other harts, and resumes them. The pausing hart sets `paused` and then reads each
// hart's activity; a hart that stops being parked sets its activity and then reads `paused`. With a
// barrier between on both sides, at least one of them sees the other. An idle hart counts as
// parked, so a pause need not wake it.
#include "kernel/arch/pause.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/irq.h"
#include "kernel/arch/timer.h"

enum activity {
    HART_IDLE, // or not started yet
    HART_ACTIVE,
    HART_PARKED,
};

static struct {
    enum activity activity;
} __attribute__((aligned(CACHE_LINE))) states[KERNEL_MAX_HARTS];

// Tickets, so that harts take their turns to pause in order.
static unsigned next_ticket, now_serving;
static bool paused __attribute__((aligned(CACHE_LINE)));

static enum activity activity_of(unsigned id)
{
    return __atomic_load_n(&states[id].activity, __ATOMIC_RELAXED);
}

static void set_activity(enum activity activity)
{
    full_barrier();
    __atomic_store_n(&states[hart_id()].activity, activity, __ATOMIC_RELAXED);
    full_barrier();
}

// Acquires what the last pause wrote. A branch on the answer would order only later stores.
static bool is_paused(void)
{
    return __atomic_load_n(&paused, __ATOMIC_ACQUIRE);
}

static void set_paused(bool value)
{
    full_barrier();
    __atomic_store_n(&paused, value, __ATOMIC_RELAXED);
    full_barrier();
}

static void park(void)
{
    csr_clear(sstatus, SSTATUS_SIE);
    hart_store(deferred, 1);
    set_activity(HART_PARKED);
    hart_sleep_while(is_paused);
    set_activity(HART_ACTIVE);
}

void pause_poll(void)
{
    if (!is_paused())
        return;
    do {
        park();
    } while (is_paused()); // a new pause may have counted us as still parked
    instruction_barrier(); // the hart that paused us may have changed code
}

void pause_join(void)
{
    set_activity(HART_ACTIVE);
    pause_poll();
    instruction_barrier(); // a whole pause may have come and gone while this hart was idle
}

void pause_idle(void)
{
    set_activity(HART_IDLE);
    wait_for_interrupt();
    pause_join();
}

static void interrupt_others(enum activity activity)
{
    for (unsigned id = 0; id < hart_count(); id++) {
        if (id != hart_id() && activity_of(id) == activity)
            hart_interrupt(id);
    }
}

static void wait_until_no_other_is(enum activity activity)
{
    for (unsigned id = 0; id < hart_count(); id++) {
        for (unsigned long spins = 0; id != hart_id() && activity_of(id) == activity; spins++)
            spin_wait(spins);
    }
    full_barrier();
}

void harts_pause(void)
{
    irq_off();

    unsigned ticket = __atomic_fetch_add(&next_ticket, 1, __ATOMIC_RELAXED);

    for (unsigned long spins = 0; __atomic_load_n(&now_serving, __ATOMIC_ACQUIRE) != ticket;
         spins++) {
        pause_poll();
        spin_wait(spins);
    }

    // Everyone first leaves the last pause. Otherwise a loop of pauses would starve them.
    wait_until_no_other_is(HART_PARKED);
    set_paused(true);
    interrupt_others(HART_ACTIVE);
    wait_until_no_other_is(HART_ACTIVE);
}

void harts_resume(void)
{
    set_paused(false);
    interrupt_others(HART_PARKED);
    __atomic_fetch_add(&now_serving, 1, __ATOMIC_RELEASE);
    irq_on();
}
