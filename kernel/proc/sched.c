// A run queue for each hart, served round-robin. A hart with less to do steals from one with more.
//
//     RUNNABLE --a hart takes it--> RUNNING --it waits--> BLOCKING --its hart--> BLOCKED
//        ^  ^------its hart---------'  ^-----sched_wake------'                      |
//        '---------------------------------sched_wake-------------------------------'
//
// A process is queued only once its hart has left its stack and its page table. So a waker never
// waits: it either calls off the blocking, or finds it finished, with one compare-and-swap.
#include "kernel/proc/sched.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/paging.h"
#include "kernel/arch/pause.h"
#include "kernel/arch/timer.h"
#include "kernel/lib/print.h"

struct run_queue {
    struct spinlock lock; // guards the list and the counts, which others also read as hints
    struct list_head procs;
    unsigned length;
    unsigned movable; // those that are not pinned to this hart
    unsigned idle;    // the hart is going to sleep; cleared by whoever undertakes to wake it
    struct context scheduler;
} __attribute__((aligned(CACHE_LINE)));

static struct run_queue queues[KERNEL_MAX_HARTS];

void sched_init(void)
{
    for (unsigned id = 0; id < hart_count(); id++)
        list_init(&queues[id].procs);
}

static unsigned peek(const unsigned *word)
{
    return __atomic_load_n(word, __ATOMIC_RELAXED);
}

static bool may_run_on(const struct proc *proc, unsigned id)
{
    return proc->affinity >> id & 1;
}

static void set_state(struct proc *proc, enum proc_state state)
{
    __atomic_store_n(&proc->state, state, __ATOMIC_RELAXED);
}

static bool change_state(struct proc *proc, enum proc_state from, enum proc_state to)
{
    return __atomic_compare_exchange_n(&proc->state, &from, to, false, __ATOMIC_SEQ_CST,
                                       __ATOMIC_SEQ_CST);
}

// The caller holds the queue's lock.
static void count(struct run_queue *queue, const struct proc *proc, int change)
{
    __atomic_store_n(&queue->length, queue->length + change, __ATOMIC_RELAXED);
    if (proc->affinity & (proc->affinity - 1))
        __atomic_store_n(&queue->movable, queue->movable + change, __ATOMIC_RELAXED);
}

static bool claim_if_idle(unsigned id)
{
    return peek(&queues[id].idle) && __atomic_exchange_n(&queues[id].idle, 0, __ATOMIC_RELAXED);
}

// Wakes one idle hart of those in `allowed`: this one if it can, since that takes no interrupt, and
// otherwise the nearest to `home`.
static void wake_idle_hart(unsigned allowed, unsigned home)
{
    full_barrier(); // pairs with find_work(): we see the hart idle, or it sees the process
    if (allowed >> hart_id() & 1 && claim_if_idle(hart_id()))
        return;
    for (unsigned i = 0; i < hart_count(); i++) {
        unsigned id = (home + i) % hart_count();

        if (allowed >> id & 1 && claim_if_idle(id)) {
            hart_interrupt(id);
            return;
        }
    }
}

// Interrupts are masked.
static void enqueue(struct proc *proc)
{
    unsigned allowed = proc->affinity;
    unsigned home = proc->hart;

    while (!may_run_on(proc, home))
        home = (home + 1) % hart_count();

    struct run_queue *queue = &queues[home];

    spin_lock(&queue->lock);
    list_add_tail(&proc->run_link, &queue->procs);
    count(queue, proc, 1);
    spin_unlock(&queue->lock);
    wake_idle_hart(allowed, home);
}

// The first process in `queue` that may run on this hart.
static struct proc *dequeue(struct run_queue *queue)
{
    struct proc *proc, *found = NULL;

    spin_lock(&queue->lock);
    list_for_each_entry (proc, &queue->procs, run_link) {
        if (may_run_on(proc, hart_id())) {
            list_del(&proc->run_link);
            count(queue, proc, -1);
            found = proc;
            break;
        }
    }
    spin_unlock(&queue->lock);
    return found;
}

// Steals if another hart has more processes waiting than this one has in all. `busy` says that the
// process that just ran here wants to go on.
static struct proc *pick_next(bool busy)
{
    struct run_queue *own = &queues[hart_id()];
    unsigned waiting = peek(&own->length);

    for (unsigned i = 1; i < hart_count() && (busy || waiting == 0); i++) {
        struct run_queue *other = &queues[(hart_id() + i) % hart_count()];

        if (peek(&other->movable) && peek(&other->length) > waiting + busy) {
            struct proc *stolen = dequeue(other);

            if (stolen)
                return stolen;
        }
    }
    return waiting ? dequeue(own) : NULL;
}

// Sleeps in wfi, serving interrupts, until there is a process to run.
static struct proc *find_work(void)
{
    struct run_queue *own = &queues[hart_id()];

    for (;;) {
        __atomic_store_n(&own->idle, 1, __ATOMIC_RELAXED);
        full_barrier();

        struct proc *proc = pick_next(false);

        if (proc) {
            __atomic_store_n(&own->idle, 0, __ATOMIC_RELAXED);
            return proc;
        }

        // With SIE clear, an interrupt from now on stays pending and ends the wfi.
        csr_clear(sstatus, SSTATUS_SIE);
        hart_store(deferred, 1);
        timer_tick_for_hook();
        if (peek(&own->idle))
            pause_idle();
        irq_on();
        irq_off();
    }
}

// Hands on a process whose stack and page table this hart has left.
static void let_go(struct proc *proc)
{
    if (__atomic_load_n(&proc->state, __ATOMIC_RELAXED) == PROC_EXITED) {
        proc_finish_exit(proc);
    } else if (!change_state(proc, PROC_BLOCKING, PROC_BLOCKED)) {
        set_state(proc, PROC_RUNNABLE);
        enqueue(proc);
    }
}

// Runs `proc` until it gives up the hart. Returns whether it could go on here.
static bool run(struct proc *proc)
{
    struct hart *hart = this_hart();

    proc->hart = hart->id;
    set_state(proc, PROC_RUNNING);
    timer_start_ticks();
    hart->proc = proc;
    context_switch(&queues[hart->id].scheduler, &proc->context);
    hart->proc = NULL;
    return __atomic_load_n(&proc->state, __ATOMIC_RELAXED) == PROC_RUNNING &&
           may_run_on(proc, hart->id);
}

void sched_run(void)
{
    struct proc *proc = NULL;

    for (;;) {
        if (!proc) {
            proc = find_work();
            paging_activate(proc->page_table);
        }

        bool busy = run(proc);
        struct proc *next = pick_next(busy);

        if (next || !busy) {
            paging_activate(next ? next->page_table : NULL);
            // With nothing else to run, this hart should get whatever letting go wakes.
            __atomic_store_n(&queues[hart_id()].idle, !next, __ATOMIC_RELAXED);
            let_go(proc);
            proc = next;
        }
    }
}

void sched_switch(void)
{
    if (hart_load(irq_depth) != 1 || hart_load(busy) || !current_proc())
        panic("sleeping with a spinlock held, or outside a process");
    context_switch(&current_proc()->context, &queues[hart_id()].scheduler);
}

void sched_wake(struct proc *proc)
{
    irq_off();
    full_barrier(); // pairs with sched_block()
    if (!change_state(proc, PROC_BLOCKING, PROC_RUNNING) &&
        change_state(proc, PROC_BLOCKED, PROC_RUNNABLE))
        enqueue(proc);
    irq_on();
}

bool sched_block(struct spinlock *lock, bool killable)
{
    struct proc *proc = current_proc();

    set_state(proc, PROC_BLOCKING);
    full_barrier(); // we see the kill, or the killer sees us blocking
    if (killable && proc_killed()) {
        set_state(proc, PROC_RUNNING);
        return false;
    }
    irq_off();
    spin_unlock(lock);
    sched_switch();
    irq_on();
    spin_lock(lock);
    return true;
}

void sched_exit(void)
{
    irq_off();
    set_state(current_proc(), PROC_EXITED);
    sched_switch();
    panic("an exited process ran again");
}

void proc_yield(void)
{
    irq_off();
    sched_switch();
    irq_on();
}

int proc_set_affinity(unsigned mask)
{
    struct proc *proc = current_proc();

    mask &= hart_mask_all();
    if (mask == 0)
        return -1;
    proc->affinity = mask;
    if (!may_run_on(proc, hart_id()))
        proc_yield();
    return 0;
}
