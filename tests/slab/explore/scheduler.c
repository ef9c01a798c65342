#include "tests/slab/explore/scheduler.h"

#include <stdio.h>
#include <ucontext.h>

#include "tests/slab/check.h"
#include "tests/slab/explore/races.h"
#include "tests/slab/port/machine.h"

#define STACK_BYTES (64 * 1024)

static struct task {
    struct task_spec spec;
    struct port_task port;
    ucontext_t context;
    bool has_begun;
    bool has_ended;
    unsigned locks_held;
    struct slab_lock *wanted;
} tasks[MAX_TASKS];

static _Alignas(16) char stacks[MAX_TASKS][STACK_BYTES];
static struct task *current;
static struct port_task outside_tasks;
static ucontext_t caller;

static struct {
    struct schedule *schedule;
    size_t switches_made;
    unsigned random_one_in;
    struct trace *trace;
} run;

bool scheduler_narrates;

int scheduler_task(void)
{
    return current ? (int)(current - tasks) : -1;
}

static bool can_run(const struct task *task)
{
    if (task->has_ended || (task->wanted && task->wanted->held))
        return false;
    for (const struct task *other = tasks; other != tasks + MAX_TASKS; other++)
        if (other != task && other->spec.is_interrupt && other->has_begun && !other->has_ended &&
            other->port.hart == task->port.hart && task->locks_held == 0)
            return false;
    return true;
}

static unsigned choose(const struct step *step)
{
    struct schedule *schedule = run.schedule;
    unsigned now = (unsigned)run.trace->count;

    if (run.random_one_in && pick(run.random_one_in) == 0 && schedule->count < MAX_SWITCHES) {
        unsigned task = pick(MAX_TASKS);

        if (step->runnable >> task & 1) {
            schedule->switches[schedule->count].step = now;
            schedule->switches[schedule->count++].task = task;
        }
    }
    if (run.switches_made < schedule->count && schedule->switches[run.switches_made].step == now) {
        unsigned task = schedule->switches[run.switches_made++].task;

        if (task >= MAX_TASKS || !(step->runnable >> task & 1))
            fail("the seed does not fit this build: task %u cannot run at step %u", task, now);
        return task;
    }
    return step->preempts ? (unsigned)scheduler_task() : (unsigned)__builtin_ctz(step->runnable);
}

// Returns when the calling task is chosen again; or, to scheduler_run(), when all have ended.
static void take_step(bool is_shared)
{
    struct step step = {.preempts = current && can_run(current), .is_shared = is_shared};
    ucontext_t *from = current ? &current->context : &caller;
    bool all_ended = true;

    for (unsigned i = 0; i < MAX_TASKS; i++) {
        step.runnable |= can_run(&tasks[i]) << i;
        all_ended &= tasks[i].has_ended;
    }
    if (all_ended) {
        current = NULL;
        setcontext(&caller);
    }
    if (!step.runnable)
        fail("deadlock: every task waits for a lock");
    if (run.trace->count == MAX_STEPS)
        fail("livelock: still running after %d steps", MAX_STEPS);
    step.chosen = (unsigned char)choose(&step);
    run.trace->steps[run.trace->count++] = step;
    current = &tasks[step.chosen];
    current->has_begun = true;
    if (from != &current->context)
        swapcontext(from, &current->context);
}

static void narrate(const char *verb, const void *address, void *code)
{
    if (scheduler_narrates)
        printf("step %4zu: task %d on hart %u %-7s %p at %p\n", run.trace->count - 1,
               scheduler_task(), current->port.hart, verb, address, code);
}

static void run_task(void)
{
    current->spec.run();
    CHECK(current->locks_held == 0);
    current->has_ended = true;
    take_step(true);
}

static void prepare_task(size_t index, struct task_spec spec)
{
    struct task *task = &tasks[index];

    *task = (struct task){.spec = spec, .port.hart = spec.hart, .has_ended = !spec.run};
    getcontext(&task->context);
    task->context.uc_stack = (stack_t){.ss_sp = stacks[index], .ss_size = STACK_BYTES};
    makecontext(&task->context, run_task, 0);
}

void scheduler_run(const struct task_spec specs[MAX_TASKS], struct schedule *schedule,
                   unsigned random_one_in, struct trace *trace)
{
    for (size_t i = 0; i < MAX_TASKS; i++)
        prepare_task(i, specs[i]);
    run.schedule = schedule;
    run.switches_made = 0;
    run.random_one_in = random_one_in;
    run.trace = trace;
    trace->count = 0;
    races_begin_run();
    take_step(true);
}

void scheduler_access(const void *address, size_t size, bool is_write, void *code)
{
    if (!current || (uintptr_t)address - (uintptr_t)stacks[scheduler_task()] < STACK_BYTES)
        return;
    take_step(races_is_shared(address));
    narrate(is_write ? "writes" : "reads", address, code);
    races_access(scheduler_task(), address, size, is_write, false, code);
}

void scheduler_atomic(const void *address, size_t size, bool is_write, bool is_ordered, void *code)
{
    if (!current)
        return;
    take_step(is_write || races_is_shared(address));
    narrate(is_write ? "pokes" : "peeks at", address, code);
    if (is_ordered && !is_write)
        races_acquire(scheduler_task(), address);
    races_access(scheduler_task(), address, size, is_write, true, code);
    if (is_ordered && is_write)
        races_release(scheduler_task(), address);
    else if (is_write)
        races_forget_release(address);
}

struct port_task *machine_self(void)
{
    return current ? &current->port : &outside_tasks;
}

unsigned long machine_lock(struct slab_lock *lock)
{
    unsigned long waited = 0;

    if (current) {
        take_step(true);
        if (lock->held) {
            waited = 1;
            current->wanted = lock;
            take_step(true);
            current->wanted = NULL;
        }
        current->locks_held++;
        narrate("locks", lock, __builtin_return_address(0));
        races_acquire(scheduler_task(), lock);
    }
    CHECK(!lock->held);
    lock->held = 1;
    return waited;
}

void machine_unlock(struct slab_lock *lock)
{
    CHECK(lock->held);
    lock->held = 0;
    if (current) {
        current->locks_held--;
        narrate("unlocks", lock, __builtin_return_address(0));
        races_release(scheduler_task(), lock);
        if (!can_run(current)) // an interrupt was waiting for this
            take_step(true);
    }
}
