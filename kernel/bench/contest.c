#include "kernel/bench/contest.h"

#include "kernel/arch/hart.h"
#include "kernel/bench/audit.h"
#include "kernel/bench/kernel_caches.h"
#include "kernel/bench/latency.h"
#include "kernel/bench/meter.h"
#include "kernel/lib/string.h"
#include "kernel/page/pool.h"
#include "kernel/slab_param.h"

static bool is_in_range(const struct bench_request *request, const struct bench_choice *choice)
{
    return request->harts >= 1 && request->harts <= hart_count() && request->size >= 1 &&
           request->size <= (uint64)SLAB_MAX_OBJECT_SIZE && request->batch >= 1 &&
           request->batch <= BENCH_MAX_BATCH && request->pairs >= 1 &&
           request->pairs <= BENCH_MAX_PAIRS && request->magazine <= SLAB_MAX_MAGAZINE &&
           choice->depot <= SLAB_MAX_DEPOT && !(choice->options & ~(BENCH_AUDIT | BENCH_METER)) &&
           memchr(choice->allocator, 0, BENCH_NAME_SIZE) &&
           memchr(choice->workload, 0, BENCH_NAME_SIZE);
}

bool contest_choose(struct contest *contest, const struct bench_report *race)
{
    const struct bench_request *request = &race->run.request;
    const struct bench_choice *choice = &race->choice;
    bool tuned = request->features || request->magazine >= 0 || choice->depot >= 0;
    bool in_kernel = choice->workload[0];

    if (!is_in_range(request, choice))
        return false;

    const struct pairing *pairing =
        pairing_find(choice->allocator, in_kernel ? choice->workload : NULL);

    if (!pairing || pairing->allocator->instrument)
        return false;

    unsigned flags = pairing->allocator->flags;

    *contest = (struct contest){
        .allocator = in_kernel ? pairing->allocator : &kernel_caches,
        .tuning = {pairing->allocator->cache_flags, request->features, request->magazine,
                   choice->depot},
        .timed = request->latency,
        .audited = choice->options & BENCH_AUDIT,
        .metered = choice->options & BENCH_METER,
    };
    if (!in_kernel)
        return flags & BENCH_IN_SYSCALLS && !tuned && !contest->timed && !contest->audited;
    if (contest->timed || contest->audited)
        pairing = pairing_find(contest->timed ? "(timed)" : "(audited)", choice->workload);
    contest->workload = pairing->workload;
    return (!tuned || flags & BENCH_CACHE) && !(contest->timed && contest->audited);
}

static void close_instruments(const struct contest *contest)
{
    if (contest->timed)
        latency_close();
    if (contest->audited)
        audit_close();
}

enum bench_status contest_open(struct contest *contest, struct job *job)
{
    if ((contest->timed && !latency_open(contest->allocator)) ||
        (contest->audited && !audit_open(contest->allocator, job)))
        return BENCH_NO_MEMORY;

    enum bench_status status = contest->allocator->open ? contest->allocator->open(job) : BENCH_OK;

    if (status != BENCH_OK)
        close_instruments(contest);
    else if (contest->metered)
        meter_on(job->worker_count);
    return status;
}

void contest_close(struct contest *contest, struct job *job)
{
    if (contest->metered)
        meter_off();
    if (contest->workload)
        workload_clean_up(contest->workload, job);
    if (contest->allocator->close)
        contest->allocator->close(job);
    close_instruments(contest);
}

static struct bench_locks locks_so_far(const struct contest *contest, const struct job *job)
{
    struct bench_locks locks = {0};

    if (contest->allocator->count_locks)
        contest->allocator->count_locks(job, &locks);
    return locks;
}

static struct bench_served served_so_far(const struct contest *contest, const struct job *job)
{
    struct bench_served served = {0};

    if (contest->allocator->count_served)
        contest->allocator->count_served(job, &served);
    return served;
}

// Each slab that was made stands for one miss, so a miss that made several counts too often.
static struct bench_served served_in_run(const struct contest *contest, const struct job *job)
{
    struct bench_served start = contest->served_at_start, end = served_so_far(contest, job);
    unsigned long misses = end.slabs - start.slabs, made = end.new_slabs - start.new_slabs;

    made = made < misses ? made : misses;
    return (struct bench_served){end.magazine - start.magazine, misses - made, made};
}

void contest_start(struct contest *contest, const struct job *job)
{
    contest->served_at_start = served_so_far(contest, job);
    contest->locks_at_start = locks_so_far(contest, job);
    contest->page_locks_at_start = pool_lock_count();
}

void contest_start_hart(struct contest *contest)
{
    if (contest->timed)
        latency_start_hart();
    if (contest->metered)
        meter_start();
}

void contest_stop_hart(struct contest *contest, unsigned hart)
{
    // Not left to contest_collect(): by then the workers' exits have taken that lock too.
    __atomic_store_n(&contest->page_locks_at_end, pool_lock_count(), __ATOMIC_RELAXED);
    if (contest->metered)
        meter_stop(hart);
}

void contest_collect(const struct contest *contest, const struct job *job,
                     struct bench_report *race)
{
    struct bench_result *result = &race->run.result;
    struct bench_locks locks = locks_so_far(contest, job);

    result->locks = (struct bench_locks){
        .taken = locks.taken - contest->locks_at_start.taken,
        .contended = locks.contended - contest->locks_at_start.contended,
        .spins = locks.spins - contest->locks_at_start.spins,
    };
    race->counts.page_locks = contest->page_locks_at_end - contest->page_locks_at_start;
    race->counts.held = contest->metered ? meter_read() : 0;
    race->details.served = served_in_run(contest, job);
    if (!contest->workload)
        result->peak_pages = kernel_caches_pages();
    if (contest->timed)
        latency_collect(result);
    if (contest->audited)
        audit_collect(&race->counts);
}
