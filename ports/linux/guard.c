// The slow way into the guard, and the pause.
//
// Each hart has a door, which is a lock. A thread whose gate is closed enters through its hart's
// door, and opens its gate if it may. A pauser locks every door, closes every gate, and waits for
// the last thread that went through each door to be idle.

#include "slab_port.h"

#include "ports/linux/fence.h"
#include "ports/linux/report.h"
#include "ports/linux/sanitizers.h"
#include "ports/linux/start.h"
#include "ports/linux/system.h"
#include "ports/linux/threads.h"
#include "ports/linux/tidy.h"

static struct door {
    _Alignas(HOST_CACHE_LINE) struct slab_lock lock;
    struct host_thread *last_through;
} doors[SLAB_MAX_HARTS];

// A pause nests only across a fork(), during which other fork handlers may allocate.
static HOST_THREAD_LOCAL unsigned pause_depth;

static bool last_pause_kept_others_waiting;

static struct host_thread *known_self(void)
{
    if (host_self == &threads_stranger)
        host_start();
    if (host_self == &threads_stranger)
        threads_join();
    return host_self;
}

static void wait_until_idle(const struct host_thread *thread)
{
    if (!thread || thread == host_self)
        return;
    for (unsigned turns = 0; __atomic_load_n(&thread->busy, __ATOMIC_ACQUIRE); turns++)
        system_wait(turns);
}

// An open gate also says that the library has started.
static bool may_open_gate(const struct host_thread *thread)
{
    return !threads_shares_hart(thread) && fence_is_available() && host_is_started() &&
           !sanitizers_watch_guard();
}

size_t host_enter_slow(void)
{
    host_leave();

    struct host_thread *self = known_self();
    struct door *door = &doors[self->hart];

    if (pause_depth == 0) {
        slab_port_lock(&door->lock);
        wait_until_idle(door->last_through);
        door->last_through = self;
        if (may_open_gate(self))
            __atomic_store_n(&self->gate, self->hart, __ATOMIC_RELAXED);
        __atomic_store_n(&self->busy, 1, __ATOMIC_RELAXED);
        slab_port_unlock(&door->lock);
    }
    sanitizers_enter_guard();
    return self->hart;
}

void slab_port_leave(void)
{
    host_leave();
    sanitizers_leave_guard();
    if (pause_depth == 0) {
        report_print_own();
        if (host_is_started())
            tidy_if_due();
    }
}

static bool is_gate_open(const struct host_thread *thread)
{
    return __atomic_load_n(&thread->gate, __ATOMIC_RELAXED) != HOST_GATE_CLOSED;
}

unsigned slab_port_pause_harts(void)
{
    struct host_thread *self = known_self();
    bool closed_any = false;

    sanitizers_enter_guard();
    if (pause_depth++ > 0)
        return self->hart;

    // The locks are not fair, so one pause after another could keep the other threads out for good.
    if (__atomic_exchange_n(&last_pause_kept_others_waiting, false, __ATOMIC_RELAXED))
        system_nap();
    slab_port_lock(&threads_roster);
    for (unsigned hart = 0; hart < host_hart_count; hart++) {
        slab_port_lock(&doors[hart].lock);

        struct host_thread *thread = doors[hart].last_through;

        if (thread && is_gate_open(thread)) {
            threads_close_gate(thread);
            closed_any |= thread != self;
        }
    }
    if (closed_any)
        fence_all_threads(); // now each thread either sees its gate closed or is seen to be busy
    for (unsigned hart = 0; hart < host_hart_count; hart++)
        wait_until_idle(doors[hart].last_through);
    return self->hart;
}

static void unlock_after_pause(struct slab_lock *lock)
{
    if (__atomic_load_n(&lock->held, __ATOMIC_RELAXED) == HOST_LOCK_WANTED)
        __atomic_store_n(&last_pause_kept_others_waiting, true, __ATOMIC_RELAXED);
    slab_port_unlock(lock);
}

// The gates stay closed, so the next pause needs no fence for a thread that has slept since.
void slab_port_resume_harts(void)
{
    if (--pause_depth == 0) {
        for (unsigned hart = 0; hart < host_hart_count; hart++)
            unlock_after_pause(&doors[hart].lock);
        unlock_after_pause(&threads_roster);
    }
    sanitizers_leave_guard();
    if (pause_depth == 0)
        report_print_own();
}
