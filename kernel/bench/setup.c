#include "kernel/bench/setup.h"

#include "kernel/arch/hart.h"
#include "kernel/bench/audit.h"
#include "kernel/bench/kernel_caches.h"
#include "kernel/bench/latency.h"
#include "kernel/bench/meter.h"
#include "kernel/lib/string.h"
#include "kernel/page/pool.h"

static bool is_in_range(const struct bench_request *request)
{
    return request->harts >= 1 && request->harts <= hart_count() && request->size >= 1 &&
           request->size <= (uint64)SLAB_MAX_OBJECT_SIZE && request->batch >= 1 &&
           request->batch <= BENCH_MAX_BATCH && request->pairs >= 1 &&
           request->pairs <= BENCH_MAX_PAIRS && request->instrument <= BENCH_TIME_CALLS &&
           memchr(request->allocator, 0, BENCH_NAME_SIZE) &&
           memchr(request->workload, 0, BENCH_NAME_SIZE);
}

// Whether an allocator with these flags can take them.
static bool settings_apply(const int settings[BENCH_SETTINGS], unsigned flags)
{
    for (unsigned i = 0; i < BENCH_SETTINGS; i++) {
        const struct bench_setting_rule *rule = &bench_setting_rules[i];

        if (settings[i] != BENCH_UNSET &&
            (!(flags & rule->needs) || settings[i] < rule->least || settings[i] > rule->most))
            return false;
    }
    return true;
}

// The allocator that this instrument puts around the real one, or NULL.
static const char *wrapper_of(enum bench_instrument instrument)
{
    if (instrument == BENCH_TIME_CALLS)
        return "(timed)";
    return instrument == BENCH_AUDIT ? "(audited)" : NULL;
}

bool setup_choose(struct setup *setup, const struct bench_request *request)
{
    if (!is_in_range(request))
        return false;

    bool in_kernel = request->workload[0];
    const char *wrapper = wrapper_of(request->instrument);
    const struct pairing *pairing =
        pairing_find(request->allocator, in_kernel ? request->workload : NULL);

    if (!pairing || pairing->allocator->instrument)
        return false;

    unsigned flags = pairing->allocator->flags;

    *setup = (struct setup){
        .allocator = in_kernel ? pairing->allocator : &kernel_caches,
        .instrument = request->instrument,
        .tuning.flags = pairing->allocator->cache_flags,
    };
    memcpy(setup->tuning.settings, request->settings, sizeof(request->settings));
    if (!in_kernel)
        return flags & BENCH_IN_SYSCALLS && settings_apply(request->settings, 0) && !wrapper;
    if (wrapper)
        pairing = pairing_find(wrapper, request->workload);
    setup->workload = pairing->workload;
    if (flags & BENCH_IN_ORDER && !(setup->workload->flags & BENCH_IN_ORDER))
        return false;
    return settings_apply(request->settings, flags);
}

static void close_instrument(const struct setup *setup)
{
    if (setup->instrument == BENCH_TIME_CALLS)
        latency_close();
    if (setup->instrument == BENCH_AUDIT)
        audit_close();
}

enum bench_status setup_open(struct setup *setup, struct job *job)
{
    if ((setup->instrument == BENCH_TIME_CALLS && !latency_open(setup->allocator)) ||
        (setup->instrument == BENCH_AUDIT && !audit_open(setup->allocator, job)))
        return BENCH_NO_MEMORY;

    enum bench_status status = setup->allocator->open ? setup->allocator->open(job) : BENCH_OK;

    if (status != BENCH_OK)
        close_instrument(setup);
    else if (setup->instrument == BENCH_METER)
        meter_on(job->worker_count);
    return status;
}

void setup_close(struct setup *setup, struct job *job)
{
    if (setup->instrument == BENCH_METER)
        meter_off();
    if (setup->workload)
        workload_clean_up(setup->workload, job);
    if (setup->allocator->close)
        setup->allocator->close(job);
    close_instrument(setup);
}

static struct bench_locks locks_so_far(const struct setup *setup, const struct job *job)
{
    struct bench_locks locks = {0};

    if (setup->allocator->count_locks)
        setup->allocator->count_locks(job, &locks);
    return locks;
}

static struct bench_served served_so_far(const struct setup *setup, const struct job *job)
{
    struct bench_served served = {0};

    if (setup->allocator->count_served)
        setup->allocator->count_served(job, &served);
    return served;
}

// Each slab that was made stands for one miss, so a miss that made several counts too often.
static struct bench_served served_in_run(const struct setup *setup, const struct job *job)
{
    struct bench_served start = setup->served_at_start, end = served_so_far(setup, job);
    unsigned long misses = end.slabs - start.slabs, made = end.new_slabs - start.new_slabs;

    made = made < misses ? made : misses;
    return (struct bench_served){end.magazine - start.magazine, misses - made, made};
}

void setup_start(struct setup *setup, const struct job *job)
{
    setup->served_at_start = served_so_far(setup, job);
    setup->locks_at_start = locks_so_far(setup, job);
    setup->page_locks_at_start = pool_lock_count();
}

void setup_start_hart(struct setup *setup)
{
    if (setup->instrument == BENCH_TIME_CALLS)
        latency_start_hart();
    if (setup->instrument == BENCH_METER)
        meter_start();
}

void setup_stop_hart(struct setup *setup, unsigned hart)
{
    // Not left to setup_collect(): by then the workers' exits have taken that lock too.
    __atomic_store_n(&setup->page_locks_at_end, pool_lock_count(), __ATOMIC_RELAXED);
    if (setup->instrument == BENCH_METER)
        meter_stop(hart);
}

// The meter sees only the kernel's spinlocks, and an allocator may have a lock of its own. Its
// count of its locks tells. Without one, only a lock that is held in every pair is believed to be
// all.
static bool meter_saw_the_locks(const struct bench_result *result)
{
    if (!(result->measured & BENCH_HAS_LOCKS))
        return result->held >= result->pairs;
    // The count has a few more, from just outside the timed part.
    return result->locks.taken <= 2 * meter_locks_seen() + result->pairs / 1000;
}

void setup_collect(const struct setup *setup, const struct job *job, struct bench_result *result)
{
    struct bench_locks locks = locks_so_far(setup, job);

    if (setup->allocator->count_locks)
        result->measured |= BENCH_HAS_LOCKS;
    result->locks = (struct bench_locks){
        .taken = locks.taken - setup->locks_at_start.taken,
        .contended = locks.contended - setup->locks_at_start.contended,
        .spins = locks.spins - setup->locks_at_start.spins,
    };
    result->page_locks = setup->page_locks_at_end - setup->page_locks_at_start;
    result->served = served_in_run(setup, job);
    if (!setup->workload)
        result->peak_pages = kernel_caches_pages();
    if (setup->instrument == BENCH_METER && meter_read(&result->held) &&
        meter_saw_the_locks(result))
        result->measured |= BENCH_HAS_HELD;
    if (setup->instrument == BENCH_TIME_CALLS)
        latency_collect(result);
    if (setup->instrument == BENCH_AUDIT)
        audit_collect(result);
}
