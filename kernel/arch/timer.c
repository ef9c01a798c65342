#include "kernel/arch/timer.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/hart.h"
#include "kernel/arch/machine.h"
#include "kernel/arch/sbi.h"

#define NS_PER_SECOND 1000000000UL
#define SLICE_NS      10000000UL
#define HOOK_SLICE_NS 1000000UL
#define NAP_NS        50000UL

// Even an idle hart keeps a timer: QEMU's -icount can jump the clock to the next deadline, and
// "never" would overflow it.
#define LONGEST_IDLE_NS NS_PER_SECOND

static void (*timer_hook)(void);

// Hart 0's alone.
static struct {
    void (*function)(void);
    uint64 period_ns;
    uint64 deadline;
} poll;

struct later_call {
    void (*function)(void); // NULL in an unused slot
    uint64 due_ns;
};

static _Alignas(CACHE_LINE) struct later_call later_calls[KERNEL_MAX_HARTS][TIMER_LATER_CALLS];

uint64 clock_ns(void)
{
    uint64 cycles = csr_read(time);
    uint64 rate = machine.timebase;

    return cycles / rate * NS_PER_SECOND + cycles % rate * NS_PER_SECOND / rate;
}

// The clock's reading in a little over `ns`, which is at most a second.
static uint64 cycles_after(uint64 ns)
{
    return csr_read(time) + ns * machine.timebase / NS_PER_SECOND + 1;
}

static bool polls(void)
{
    return poll.function && hart_id() == 0;
}

static void set_alarm(void)
{
    uint64 deadline = this_hart()->timer_deadline;

    sbi_set_timer(polls() && poll.deadline < deadline ? poll.deadline : deadline);
}

static void arm(uint64 ns, bool ticking)
{
    struct hart *hart = this_hart();

    hart->ticking = ticking;
    hart->timer_deadline = cycles_after(ns);
    set_alarm();
}

void timer_set_poll(uint64 period_ns, void (*function)(void))
{
    poll.function = function;
    poll.period_ns = period_ns;
    set_alarm();
}

bool timer_poll(void)
{
    if (!polls())
        return false;
    poll.deadline = cycles_after(poll.period_ns);
    poll.function();
    if (csr_read(time) >= this_hart()->timer_deadline)
        return false;
    set_alarm();
    return true;
}

void timer_set_hook(void (*hook)(void))
{
    __atomic_store_n(&timer_hook, hook, __ATOMIC_RELEASE);
    for (unsigned id = 0; hook && id < hart_count(); id++)
        hart_interrupt(id); // an idle hart must start its ticks
}

void timer_start_ticks(void)
{
    if (!this_hart()->ticking)
        arm(SLICE_NS, true);
}

void timer_tick_for_hook(void)
{
    if (__atomic_load_n(&timer_hook, __ATOMIC_RELAXED))
        timer_start_ticks();
}

bool timer_call_later(uint64 ns, void (*function)(void))
{
    struct later_call *calls = later_calls[hart_id()], *unused = NULL;

    for (struct later_call *call = calls; call < calls + TIMER_LATER_CALLS; call++) {
        if (call->function == function)
            return false;
        if (!call->function)
            unused = call;
    }
    if (!unused)
        return false;
    *unused = (struct later_call){function, clock_ns() + ns};
    timer_start_ticks(); // an idle hart's next interrupt may be far off
    return true;
}

static void make_due_calls(struct later_call *calls)
{
    for (struct later_call *call = calls; call < calls + TIMER_LATER_CALLS; call++) {
        void (*function)(void) = call->function;

        if (function && clock_ns() >= call->due_ns) {
            call->function = NULL; // first, since it may ask to be called again
            function();
        }
    }
}

static uint64 earliest(const struct later_call *calls, uint64 alarm_ns)
{
    for (const struct later_call *call = calls; call < calls + TIMER_LATER_CALLS; call++) {
        if (call->function && call->due_ns < alarm_ns)
            alarm_ns = call->due_ns;
    }
    return alarm_ns;
}

void timer_interrupt(bool idle, uint64 alarm_ns)
{
    void (*hook)(void) = __atomic_load_n(&timer_hook, __ATOMIC_ACQUIRE);
    struct later_call *calls = later_calls[hart_id()];

    make_due_calls(calls);
    if (hook) {
        hook();
        arm(HOOK_SLICE_NS, true);
    } else {
        uint64 now = clock_ns();
        uint64 next = earliest(calls, idle ? alarm_ns : now + SLICE_NS);
        uint64 wait = next > now ? next - now : 0;

        arm(wait < LONGEST_IDLE_NS ? wait : LONGEST_IDLE_NS, !idle);
    }
}

void timer_nap(void)
{
    uint64 enabled = csr_read(sstatus) & SSTATUS_SIE;

    csr_clear(sstatus, SSTATUS_SIE);

    // wfi returns at once while any interrupt in sie is pending, and ours are not being served.
    uint64 sources = csr_read(sie);

    csr_write(sie, 1UL << INTERRUPT_TIMER);
    sbi_set_timer(cycles_after(NAP_NS));
    wait_for_interrupt();
    set_alarm();
    csr_write(sie, sources);

    // An interrupt just before SIE was cleared will have been deferred, and must stay so.
    if (!hart_load(deferred))
        csr_set(sstatus, enabled);
}
