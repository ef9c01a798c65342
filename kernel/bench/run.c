// Runs a workload on pinned processes. The process that opens the run and each one that joins it
// are its members. Any of them may exit at any time: that stops the run, and the last member to go
// takes it down.
#include "kernel/bench/run.h"

#include "kernel/arch/machine.h"
#include "kernel/arch/memory.h"
#include "kernel/arch/timer.h"
#include "kernel/bench/setup.h"
#include "kernel/bench/job_pages.h"
#include "kernel/bench/packing.h"
#include "kernel/bench/soft_tlb.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/proc/proc.h"

struct seat {
    struct proc *proc; // NULL before it joins and after it leaves
    struct wait_queue sleeper;
    struct spinlock lock; // guards `woken`
    bool woken;
    bool taken;
} __attribute__((aligned(CACHE_LINE)));

static struct spinlock lock; // guards these four, and who is a member
static bool busy;            // from the start of opening to the end of taking down
static uint64 ticket;        // names the run, so that a late child cannot join the next one
static unsigned members;
static struct wait_queue turn;

static struct {
    struct setup setup;
    struct proc *owner;
    unsigned arrived, finished; // atomic
    bool started;               // atomic
    struct job job;
    struct worker workers[KERNEL_MAX_HARTS];
    struct seat seats[KERNEL_MAX_HARTS];
} run;

unsigned long platform_clock_ns(void)
{
    return clock_ns();
}

bool platform_interrupted(struct worker *worker)
{
    (void)worker;
    return proc_killed();
}

unsigned long platform_pages(const struct job *job)
{
    return run.setup.allocator->pages ? run.setup.allocator->pages(job) : job_pages_count();
}

void platform_sleep(struct worker *worker)
{
    struct seat *seat = &run.seats[worker->index];

    spin_lock(&seat->lock);
    while (!seat->woken && wait_on_killable(&seat->sleeper, &seat->lock))
        continue;
    seat->woken = false;
    spin_unlock(&seat->lock);
}

void platform_wake(struct worker *worker)
{
    struct seat *seat = &run.seats[worker->index];

    spin_lock(&seat->lock);
    seat->woken = true;
    spin_unlock(&seat->lock);
    wake_all(&seat->sleeper);
}

static size_t worker_pages(void)
{
    return (job_worker_bytes(&run.job) + PAGE_SIZE - 1) / PAGE_SIZE;
}

static void free_worker_memory(void)
{
    for (unsigned i = 0; i < KERNEL_MAX_HARTS && run.workers[i].objects; i++)
        page_free(run.workers[i].objects, worker_pages());
}

static enum bench_status get_ready(const struct setup *setup, const struct bench_request *request)
{
    memset(&run, 0, sizeof(run));
    run.setup = *setup;
    run.job = (struct job){
        .worker_count = request->harts,
        .size = request->size,
        .batch = request->batch,
        .pairs = request->pairs,
        .workers = run.workers,
        .tuning = setup->tuning,
        // A single pair is asked for to run a workload just once, and not to time it.
        .warm_up = request->pairs > 1 && setup->instrument != BENCH_AUDIT,
        .time_line = request->time_line,
    };
    job_plan(&run.job, setup->workload ? setup->workload->plan : NULL);
    // A hopeless batch would otherwise starve every other process before it failed.
    if (setup->workload && !(setup->workload->flags & BENCH_HAND_OVER) &&
        request->batch * request->size * request->harts > page_total_count() * PAGE_SIZE)
        return BENCH_NO_MEMORY;
    for (unsigned i = 0; i < request->harts && worker_pages(); i++) {
        void *memory = page_alloc(worker_pages());

        if (!memory)
            return BENCH_NO_MEMORY;
        run.workers[i].objects = memset(memory, 0, job_worker_bytes(&run.job));
    }
    return setup_open(&run.setup, &run.job);
}

static void make_way(void)
{
    free_worker_memory();
    job_pages_free();
    spin_lock(&lock);
    busy = false;
    spin_unlock(&lock);
    wake_all(&turn);
}

// The caller is a member, or holds `lock`.
static struct seat *own_seat(void)
{
    for (unsigned i = 0; i < KERNEL_MAX_HARTS; i++)
        if (run.seats[i].proc == current_proc())
            return &run.seats[i];
    return NULL;
}

static void drop_membership(void)
{
    struct seat *seat = own_seat();

    current_proc()->exit_hook = NULL;
    spin_lock(&lock);
    *(seat ? &seat->proc : &run.owner) = NULL;
    bool last = --members == 0;
    spin_unlock(&lock);
    if (!last)
        return;
    setup_close(&run.setup, &run.job);
    make_way();
}

// Every member's exit hook. Having it is what marks a process as a member; a process that has any
// hook, this or another, cannot become one.
static void abandon(void)
{
    job_stop(&run.job, BENCH_INTERRUPTED);
    drop_membership();
}

static bool is_member(void)
{
    return current_proc()->exit_hook == abandon;
}

enum bench_status bench_open(struct bench_run *opened)
{
    struct setup setup;

    if (!setup_choose(&setup, &opened->request) || current_proc()->exit_hook)
        return BENCH_BAD_REQUEST;
    spin_lock(&lock);
    while (busy && wait_on_killable(&turn, &lock))
        continue;
    bool killed = busy;
    busy = true;
    spin_unlock(&lock);
    if (killed)
        return BENCH_INTERRUPTED;

    enum bench_status status = get_ready(&setup, &opened->request);

    if (status != BENCH_OK) {
        make_way();
        return status;
    }
    run.owner = current_proc();
    run.owner->exit_hook = abandon;
    spin_lock(&lock);
    opened->ticket = ++ticket;
    members = 1;
    spin_unlock(&lock);
    return BENCH_OK;
}

static bool take_seat(const struct bench_seat *wanted)
{
    spin_lock(&lock);
    bool vacant = members && wanted->ticket == ticket && wanted->hart < run.job.worker_count &&
                  !run.seats[wanted->hart].taken;

    if (vacant) {
        run.seats[wanted->hart].taken = true;
        run.seats[wanted->hart].proc = current_proc();
        current_proc()->exit_hook = abandon;
        members++;
    }
    spin_unlock(&lock);
    return vacant;
}

static void wait_for_start(struct worker *worker)
{
    if (__atomic_add_fetch(&run.arrived, 1, __ATOMIC_ACQ_REL) == run.job.worker_count) {
        setup_start(&run.setup, &run.job);
        __atomic_store_n(&run.started, true, __ATOMIC_RELEASE);
        for (unsigned i = 0; i < run.job.worker_count; i++)
            platform_wake(&run.workers[i]);
    }
    while (!__atomic_load_n(&run.started, __ATOMIC_ACQUIRE) && worker_checkpoint(worker))
        platform_sleep(worker);
}

static void grow_soft_tlb(void)
{
    struct ram_range largest = {0};

    for (unsigned i = 0; i < machine.ram_count; i++)
        if (machine.ram[i].end - machine.ram[i].start > largest.end - largest.start)
            largest = machine.ram[i];
    soft_tlb_grow(phys_to_virt(largest.start), (largest.end - largest.start) / PAGE_SIZE);
}

bool bench_join(const struct bench_seat *wanted)
{
    if (current_proc()->exit_hook || !take_seat(wanted))
        return false;

    const struct workload *workload = run.setup.workload;
    struct worker *worker = &run.workers[wanted->hart];

    proc_set_affinity(1U << wanted->hart);
    if (workload) {
        grow_soft_tlb();
        workload_prepare(workload, worker);
    }
    worker_time_line(worker, BENCH_BEFORE);
    wait_for_start(worker);
    setup_start_hart(&run.setup);
    if (workload) {
        workload_run(workload, worker);
        setup_stop_hart(&run.setup, worker->index);
    } else {
        worker->start_ns = clock_ns();
    }
    return bench_poll();
}

bool bench_poll(void)
{
    return is_member() && !job_stopped(&run.job);
}

bool bench_leave(void)
{
    struct seat *seat = is_member() ? own_seat() : NULL;
    bool completed = bench_poll();

    if (!seat)
        return false;

    struct worker *worker = &run.workers[seat - run.seats];

    if (!run.setup.workload) {
        worker->end_ns = clock_ns();
        setup_stop_hart(&run.setup, worker->index);
    }
    worker_time_line(worker, BENCH_AFTER);
    __atomic_add_fetch(&run.finished, 1, __ATOMIC_RELEASE);
    drop_membership();
    return completed;
}

enum bench_status bench_close(struct bench_result *result)
{
    if (!is_member() || run.owner != current_proc())
        return BENCH_BAD_REQUEST;
    if (__atomic_load_n(&run.finished, __ATOMIC_ACQUIRE) < run.job.worker_count)
        job_stop(&run.job, BENCH_INTERRUPTED);

    enum bench_status status = __atomic_load_n(&run.job.status, __ATOMIC_RELAXED);

    *result = (struct bench_result){0};
    if (status == BENCH_OK) {
        job_collect(&run.job, result);
        setup_collect(&run.setup, &run.job, result);
        result->packing = job_packing(&run.job, run.setup.allocator);
    }
    drop_membership();
    return status;
}
