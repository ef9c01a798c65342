// Runs a workload on pinned processes. The process that opens the run and each one that joins it
// are its members. Any of them may exit at any time: that stops the run, and the last member to go
// takes it down.
#include "kernel/bench/run.h"

#include "kernel/arch/machine.h"
#include "kernel/arch/memory.h"
#include "kernel/arch/timer.h"
#include "kernel/bench/contest.h"
#include "kernel/bench/job_pages.h"
#include "kernel/bench/packing.h"
#include "kernel/bench/soft_tlb.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/proc/proc.h"

struct seat {
    struct proc *proc; // NULL before it joins and after it leaves
    uint64 start_ns, end_ns;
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
    struct contest contest;
    struct proc *owner;
    unsigned arrived, finished; // atomic
    bool started;               // atomic
    struct job job;
    struct worker workers[KERNEL_MAX_HARTS];
    struct seat seats[KERNEL_MAX_HARTS];
} run;

bool platform_interrupted(struct worker *worker)
{
    (void)worker;
    return proc_killed();
}

unsigned long platform_pages(const struct job *job)
{
    return run.contest.allocator->pages ? run.contest.allocator->pages(job) : job_pages_count();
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

static enum bench_status set_up(const struct contest *contest, const struct bench_request *request)
{
    memset(&run, 0, sizeof(run));
    run.contest = *contest;
    run.job = (struct job){
        .worker_count = request->harts,
        .size = request->size,
        .batch = request->batch,
        .pairs = request->pairs,
        .workers = run.workers,
        .tuning = contest->tuning,
        // A single pair is asked for to run a workload just once, and not to time it.
        .warm_up = request->pairs > 1 && !contest->audited,
    };
    job_plan(&run.job, contest->workload ? contest->workload->plan : NULL);
    // A hopeless batch would otherwise starve every other process before it failed.
    if (contest->workload && !(contest->workload->flags & BENCH_HAND_OVER) &&
        request->batch * request->size * request->harts > page_total_count() * PAGE_SIZE)
        return BENCH_NO_MEMORY;
    for (unsigned i = 0; i < request->harts && worker_pages(); i++) {
        void *memory = page_alloc(worker_pages());

        if (!memory)
            return BENCH_NO_MEMORY;
        run.workers[i].objects = memset(memory, 0, job_worker_bytes(&run.job));
    }
    return contest_open(&run.contest, &run.job);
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
    contest_close(&run.contest, &run.job);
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

enum bench_status bench_open(struct bench_report *race)
{
    struct contest contest;

    if (!contest_choose(&contest, race) || current_proc()->exit_hook)
        return BENCH_BAD_REQUEST;
    spin_lock(&lock);
    while (busy && wait_on_killable(&turn, &lock))
        continue;
    bool killed = busy;
    busy = true;
    spin_unlock(&lock);
    if (killed)
        return BENCH_INTERRUPTED;

    enum bench_status status = set_up(&contest, &race->run.request);

    if (status != BENCH_OK) {
        make_way();
        return status;
    }
    run.owner = current_proc();
    run.owner->exit_hook = abandon;
    spin_lock(&lock);
    race->run.ticket = ++ticket;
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
        contest_start(&run.contest, &run.job);
        __atomic_store_n(&run.started, true, __ATOMIC_RELEASE);
        for (unsigned i = 0; i < run.job.worker_count; i++)
            platform_wake(&run.workers[i]);
    }
    while (!__atomic_load_n(&run.started, __ATOMIC_ACQUIRE) && worker_checkpoint(worker))
        platform_sleep(worker);
}

static void stop_clock(struct seat *seat)
{
    seat->end_ns = clock_ns();
    contest_stop_hart(&run.contest, seat - run.seats);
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

    const struct workload *workload = run.contest.workload;
    struct worker *worker = &run.workers[wanted->hart];
    struct seat *seat = &run.seats[wanted->hart];

    proc_set_affinity(1U << wanted->hart);
    if (workload) {
        grow_soft_tlb();
        workload_prepare(workload, worker);
    }
    wait_for_start(worker);
    contest_start_hart(&run.contest);
    seat->start_ns = clock_ns();
    if (workload) {
        if (!job_stopped(&run.job))
            workload->run(worker);
        stop_clock(seat);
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
    if (!run.contest.workload)
        stop_clock(seat);
    __atomic_add_fetch(&run.finished, 1, __ATOMIC_RELEASE);
    drop_membership();
    return completed;
}

static void collect(struct bench_report *race)
{
    struct bench_result *result = &race->run.result;
    uint64 start = TIMER_NEVER, end = 0;

    for (unsigned i = 0; i < run.job.worker_count; i++) {
        start = run.seats[i].start_ns < start ? run.seats[i].start_ns : start;
        end = run.seats[i].end_ns > end ? run.seats[i].end_ns : end;
    }
    result->handed = job_handed(&run.job);
    result->pairs = run.job.total_pairs;
    result->ns = end - start;
    result->peak_pages = job_peak_pages(&run.job);
    contest_collect(&run.contest, &run.job, race);
    race->details.packing = job_packing(&run.job, run.contest.allocator);
}

enum bench_status bench_close(struct bench_report *race)
{
    if (!is_member() || run.owner != current_proc())
        return BENCH_BAD_REQUEST;
    if (__atomic_load_n(&run.finished, __ATOMIC_ACQUIRE) < run.job.worker_count)
        job_stop(&run.job, BENCH_INTERRUPTED);

    enum bench_status status = __atomic_load_n(&run.job.status, __ATOMIC_RELAXED);

    race->run.result = (struct bench_result){0};
    race->counts = (struct bench_counts){0};
    race->details = (struct bench_details){0};
    if (status == BENCH_OK)
        collect(race);
    drop_membership();
    return status;
}
