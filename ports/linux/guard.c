// The slow way into the guard, and the pause.
//
// Each hart has a door, which is a lock. A thread whose gate is closed enters through its hart's
// door, and opens its gate if it may. A pauser locks every door, closes every gate, and waits for
// the last thread that went through each door to be idle.

#define _GNU_SOURCE
#include <linux/membarrier.h>
#include <sched.h>
#include <sys/syscall.h>

#include "ports/linux/parts.h"

#define QUICK_LEAVES 15

static struct door {
    _Alignas(HOST_CACHE_LINE) struct slab_lock lock;
    struct host_thread *last_through;
} doors[SLAB_MAX_HARTS];

// A pause nests in a flush, and across a fork(), during which other fork handlers may allocate.
static HOST_THREAD_LOCAL unsigned pause_depth;

static bool last_pause_kept_others_waiting;

// Changed at the start, and by a pauser that holds every door. Without it no gate may be opened.
static bool has_membarrier;

void guard_start(void)
{
    has_membarrier =
        system_allows("HARTSLAB_MEMBARRIER") &&
        system_call(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0, 0) == 0;
}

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
    return thread->hart < OWN_HARTS && has_membarrier && host_is_started() &&
           !sanitizers_are_watching();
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
    sanitizers_mute(true);
    return self->hart;
}

void guard_close_gate(struct host_thread *thread)
{
    slab_poke(thread->gate, HOST_GATE_CLOSED);
    for (size_t number = 0; number < HOST_CLASSES; number++)
        slab_poke(thread->shares[number], &slab_no_share);
}

// The door keeps a pauser from closing the gate meanwhile.
void guard_note_share(size_t number, const struct kmem_cache *cache)
{
    struct host_thread *self = host_self;

    if (slab_peek(self->gate) == HOST_GATE_CLOSED || share_exists(slab_peek(self->shares[number])))
        return;
    slab_port_lock(&doors[self->hart].lock);
    if (self->gate != HOST_GATE_CLOSED)
        slab_poke(self->shares[number], *slab_share(cache, self->hart));
    slab_port_unlock(&doors[self->hart].lock);
}

// A thread that comes here twice in one tick of the clock is busy, and need not come every time.
void host_after_leave(void)
{
    static HOST_THREAD_LOCAL uint64_t last_time;
    uint64_t now = system_milliseconds();

    host_self->quick_leaves = now == last_time && !sanitizers_are_watching() ? QUICK_LEAVES : 0;
    last_time = now;
    if (pause_depth == 0) {
        sanitizers_mute(false);
        report_print_own();
        tidy_if_due(now);
    }
}

static long set_cores(const cpu_set_t *cores)
{
    return system_call(SYS_sched_setaffinity, 0, sizeof(*cores), (long)cores, 0);
}

// When this thread has run on a core, whichever ran there before was switched out, which is a
// barrier. A core that the process may not use is refused with EINVAL.
static bool visit_every_core(void)
{
    cpu_set_t usual = {0};
    long mask_bytes = system_call(SYS_sched_getaffinity, 0, sizeof(usual), (long)&usual, 0);
    bool is_allowed = mask_bytes > 0 && set_cores(&usual) == 0;

    for (long core = 0; is_allowed && core < mask_bytes * 8; core++) {
        cpu_set_t one = {0};

        CPU_SET(core, &one);

        long result = set_cores(&one);

        is_allowed = result == 0 || result == -EINVAL;
    }
    set_cores(&usual);
    return is_allowed;
}

// A sandbox may refuse membarrier() long after the start. One slow fence then closes the gates for
// good.
static void fence_all_threads(void)
{
    if (system_call(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0, 0) == 0)
        return;
    has_membarrier = false;
    if (!visit_every_core())
        slab_port_panic("the system no longer allows membarrier(). Allow it in the sandbox, or "
                        "start the program with HARTSLAB_MEMBARRIER=0 in its environment");
}

unsigned slab_port_pause_harts(void)
{
    struct host_thread *self = known_self();
    bool closed_any = false;

    sanitizers_mute(true);
    if (pause_depth++ > 0)
        return self->hart;

    // The locks are not fair, so one pause after another could keep the other threads out for good.
    if (__atomic_exchange_n(&last_pause_kept_others_waiting, false, __ATOMIC_RELAXED))
        system_nap();
    slab_port_lock(&threads_roster);
    for (unsigned hart = 0; hart < host_hart_count; hart++) {
        slab_port_lock(&doors[hart].lock);

        struct host_thread *thread = doors[hart].last_through;

        if (thread && slab_peek(thread->gate) != HOST_GATE_CLOSED) {
            guard_close_gate(thread);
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
    if (--pause_depth > 0)
        return;
    for (unsigned hart = 0; hart < host_hart_count; hart++)
        unlock_after_pause(&doors[hart].lock);
    unlock_after_pause(&threads_roster);
    sanitizers_mute(false);
    report_print_own();
}
