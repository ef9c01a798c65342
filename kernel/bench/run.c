// Runs a workload on pinned processes. The process that opens the run and each one that joins it
// are its members. Any of them may exit at any time: that stops the run, and the last member to go
// takes it down.
#include "kernel/bench/run.h"

#include "kernel/arch/memory.h"
#include "kernel/arch/timer.h"
#include "kernel/bench/contender.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/proc/proc.h"
#include "kernel/slab_param.h"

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
    const struct contender *contender;
    struct proc *owner;
    unsigned arrived, finished; // atomic
    bool started;               // atomic
    struct bench_locks locks_at_start;
    struct workload_job job;
    struct workload_worker workers[NCPU];
    struct seat seats[NCPU];
} run;

bool platform_interrupted(void)
{
    return proc_killed();
}

unsigned long platform_pages(const struct workload_job *job)
{
    return run.contender->pages ? run.contender->pages(job) : 0;
}

void platform_sleep(struct workload_worker *worker)
{
    struct seat *seat = &run.seats[worker->index];

    spin_lock(&seat->lock);
    while (!seat->woken && wait_on_killable(&seat->sleeper, &seat->lock))
        continue;
    seat->woken = false;
    spin_unlock(&seat->lock);
}

void platform_wake(struct workload_worker *worker)
{
    struct seat *seat = &run.seats[worker->index];

    spin_lock(&seat->lock);
    seat->woken = true;
    spin_unlock(&seat->lock);
    wake_all(&seat->sleeper);
}

// NULL if the request makes no sense.
static const struct contender *contender_for(const struct bench_request *request)
{
    bool tuned = request->features || request->magazine >= 0;
    bool by_policy = request->allocator == BENCH_PERCPU || request->allocator == BENCH_LOCKED;

    if (request->workload >= BENCH_WORKLOADS || request->harts < 1 ||
        request->harts > hart_count() || request->size < 1 ||
        request->size > (uint64)SLAB_MAX_OBJECT_SIZE || request->batch < 1 ||
        request->batch > BENCH_MAX_BATCH || request->pairs < 1 ||
        request->pairs > BENCH_MAX_PAIRS || request->magazine > SLAB_MAX_MAGAZINE)
        return NULL;
    if (request->workload == BENCH_SYSTEM_CALLS)
        return by_policy && !tuned && !request->latency ? &real_caches_contender : NULL;
    if (by_policy)
        return request->latency ? &timed_contender : &cache_contender;
    if (request->latency)
        return NULL;
    if (request->allocator == BENCH_PERCPU_CALL)
        return &called_contender;
    if (request->allocator == BENCH_PAGE && !tuned)
        return &page_contender;
    return request->allocator == BENCH_BITMAP && !tuned ? &bitmap_contender : NULL;
}

static size_t worker_pages(void)
{
    return (run.job.worker_bytes + PAGE_SIZE - 1) / PAGE_SIZE;
}

static void free_worker_memory(void)
{
    for (unsigned i = 0; i < NCPU && run.workers[i].objects; i++)
        page_free(run.workers[i].objects, worker_pages());
}

static enum bench_status set_up(const struct contender *contender,
                                const struct bench_request *request)
{
    static const enum workload_kind kinds[BENCH_WORKLOADS] = {
        [BENCH_BATCH] = WORKLOAD_BATCH,
        [BENCH_REMOTE] = WORKLOAD_REMOTE,
        [BENCH_MIXED] = WORKLOAD_MIXED,
        [BENCH_SYSTEM_CALLS] = WORKLOAD_BATCH, // only to count the pairs
    };

    memset(&run, 0, sizeof(run));
    run.contender = contender;
    run.job = (struct workload_job){
        .kind = kinds[request->workload],
        .worker_count = request->harts,
        .size = request->size,
        .batch = request->batch,
        .pairs = request->pairs,
        .workers = run.workers,
    };
    workload_plan(&run.job);
    // A hopeless batch would otherwise starve every other process before it failed.
    if (request->workload == BENCH_BATCH &&
        request->batch * request->size * request->harts > page_total_count() * PAGE_SIZE)
        return BENCH_NO_MEMORY;
    for (unsigned i = 0; i < request->harts; i++) {
        void *memory = page_alloc(worker_pages());

        if (!memory)
            return BENCH_NO_MEMORY;
        workload_attach(&run.workers[i], memset(memory, 0, run.job.worker_bytes));
    }
    return contender->open(&run.job, request);
}

static void make_way(void)
{
    free_worker_memory();
    spin_lock(&lock);
    busy = false;
    spin_unlock(&lock);
    wake_all(&turn);
}

// The caller is a member, or holds `lock`.
static struct seat *own_seat(void)
{
    for (unsigned i = 0; i < NCPU; i++)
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
    for (unsigned i = 0; run.contender->loops.clean_up && i < run.job.worker_count; i++)
        run.contender->loops.clean_up(&run.workers[i]);
    run.contender->close(&run.job);
    make_way();
}

// Every member's exit hook. Having it is what marks a process as a member; a process that has any
// hook, this or another, cannot become one.
static void abandon(void)
{
    workload_stop(&run.job, WORKLOAD_INTERRUPTED);
    drop_membership();
}

static bool is_member(void)
{
    return current_proc()->exit_hook == abandon;
}

enum bench_status bench_open(const struct bench_request *request, uint64 *new_ticket)
{
    const struct contender *contender = contender_for(request);

    if (!contender || current_proc()->exit_hook)
        return BENCH_BAD_REQUEST;
    spin_lock(&lock);
    while (busy && wait_on_killable(&turn, &lock))
        continue;
    bool killed = busy;
    busy = true;
    spin_unlock(&lock);
    if (killed)
        return BENCH_INTERRUPTED;

    enum bench_status status = set_up(contender, request);

    if (status != BENCH_OK) {
        make_way();
        return status;
    }
    run.owner = current_proc();
    run.owner->exit_hook = abandon;
    spin_lock(&lock);
    *new_ticket = ++ticket;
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

static void wait_for_start(struct workload_worker *worker)
{
    if (__atomic_add_fetch(&run.arrived, 1, __ATOMIC_ACQ_REL) == run.job.worker_count) {
        run.contender->count_locks(&run.job, &run.locks_at_start);
        __atomic_store_n(&run.started, true, __ATOMIC_RELEASE);
        for (unsigned i = 0; i < run.job.worker_count; i++)
            platform_wake(&run.workers[i]);
    }
    while (!__atomic_load_n(&run.started, __ATOMIC_ACQUIRE) && workload_checkpoint(worker))
        platform_sleep(worker);
}

bool bench_join(const struct bench_seat *wanted)
{
    if (current_proc()->exit_hook || !take_seat(wanted))
        return false;

    const struct workload_loops *loops = &run.contender->loops;
    struct workload_worker *worker = &run.workers[wanted->hart];
    struct seat *seat = &run.seats[wanted->hart];

    proc_set_affinity(1U << wanted->hart);
    if (loops->prepare)
        loops->prepare(worker);
    wait_for_start(worker);
    seat->start_ns = clock_ns();
    if (loops->run) {
        loops->run(worker);
        seat->end_ns = clock_ns();
    }
    return bench_poll();
}

bool bench_poll(void)
{
    return is_member() && !workload_stopped(&run.job);
}

bool bench_leave(void)
{
    struct seat *seat = is_member() ? own_seat() : NULL;
    bool completed = bench_poll();

    if (!seat)
        return false;
    if (!run.contender->loops.run)
        seat->end_ns = clock_ns();
    __atomic_add_fetch(&run.finished, 1, __ATOMIC_RELEASE);
    drop_membership();
    return completed;
}

static void collect(struct bench_result *result)
{
    uint64 start = TIMER_NEVER, end = 0;

    for (unsigned i = 0; i < run.job.worker_count; i++) {
        start = run.seats[i].start_ns < start ? run.seats[i].start_ns : start;
        end = run.seats[i].end_ns > end ? run.seats[i].end_ns : end;
    }
    result->handed = workload_handed(&run.job);
    result->pairs = run.job.total_pairs;
    result->ns = end - start;
    result->peak_pages = workload_peak_pages(&run.job);
    run.contender->count_locks(&run.job, &result->locks);
    result->locks.taken -= run.locks_at_start.taken;
    result->locks.contended -= run.locks_at_start.contended;
    result->locks.spins -= run.locks_at_start.spins;
    if (run.contender->add_results)
        run.contender->add_results(result);
}

enum bench_status bench_close(struct bench_result *result)
{
    static const enum bench_status statuses[] = {
        [WORKLOAD_OK] = BENCH_OK,
        [WORKLOAD_NO_MEMORY] = BENCH_NO_MEMORY,
        [WORKLOAD_CORRUPT] = BENCH_CORRUPT,
        [WORKLOAD_INTERRUPTED] = BENCH_INTERRUPTED,
    };

    if (!is_member() || run.owner != current_proc())
        return BENCH_BAD_REQUEST;
    if (__atomic_load_n(&run.finished, __ATOMIC_ACQUIRE) < run.job.worker_count)
        workload_stop(&run.job, WORKLOAD_INTERRUPTED);

    enum bench_status status = statuses[__atomic_load_n(&run.job.status, __ATOMIC_RELAXED)];

    *result = (struct bench_result){0};
    if (status == BENCH_OK)
        collect(result);
    drop_membership();
    return status;
}
