// percpu and locked with the cycle counter read around each call. Under -icount that counter
// counts instructions; otherwise it follows the host's clock.
#include "kernel/arch/memory.h"
#include "kernel/arch/timer.h"
#include "kernel/bench/histogram.h"
#include "kernel/bench/private_caches.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/slab.h"

#define CLOCK_READINGS 1000
#define RATE_SHIFT     16 // fraction bits of nanoseconds per cycle

struct hart_times {
    struct histogram alloc, free, clock;
};

static struct hart_times *times; // one for each hart; the workers are pinned
static uint64 opened_ns, opened_cycles;

static size_t times_pages(void)
{
    return (hart_count() * sizeof(*times) + PAGE_SIZE - 1) / PAGE_SIZE;
}

static inline uint64 read_cycles(void)
{
    uint64 cycles;

    __asm__ volatile("rdcycle %0" : "=r"(cycles) : : "memory");
    return cycles;
}

static inline void *timed_alloc(struct kmem_cache *cache)
{
    uint64 start = read_cycles();
    void *object = kmem_cache_alloc(cache);
    uint64 end = read_cycles();

    histogram_record(&times[hart_id()].alloc, end - start);
    return object;
}

static inline void timed_free(struct kmem_cache *cache, void *object)
{
    uint64 start = read_cycles();
    kmem_cache_free(cache, object);
    uint64 end = read_cycles();

    histogram_record(&times[hart_id()].free, end - start);
}

#define POOL_ALLOC(pool)        timed_alloc((pool).cache)
#define POOL_FREE(pool, object) timed_free((pool).cache, object)
#include "kernel/bench/workload_loops.h"

static void timed_run(struct workload_worker *worker)
{
    struct hart_times *own = &times[hart_id()];

    memset(own, 0, sizeof(*own)); // forgets the calls that prepared the run
    for (unsigned i = 0; i < CLOCK_READINGS; i++) {
        uint64 start = read_cycles();
        uint64 end = read_cycles();

        histogram_record(&own->clock, end - start);
    }
    loops_run(worker);
}

static enum bench_status timed_open(struct workload_job *job, const struct bench_request *request)
{
    times = page_alloc(times_pages());
    if (!times)
        return BENCH_NO_MEMORY;
    memset(times, 0, times_pages() * PAGE_SIZE);
    opened_ns = clock_ns();
    opened_cycles = read_cycles();

    enum bench_status status = private_caches_open(job, request);

    if (status != BENCH_OK)
        page_free(times, times_pages());
    return status;
}

static void timed_close(struct workload_job *job)
{
    private_caches_close(job);
    page_free(times, times_pages());
}

static uint64 to_ns(uint64 cycles, uint64 rate)
{
    return (cycles * rate + (1 << RATE_SHIFT) / 2) >> RATE_SHIFT;
}

static struct bench_latency summarise(const struct histogram *histogram, uint64 rate)
{
    return (struct bench_latency){
        .p50 = to_ns(histogram_percentile(histogram, 500), rate),
        .p99 = to_ns(histogram_percentile(histogram, 990), rate),
        .p999 = to_ns(histogram_percentile(histogram, 999), rate),
        .max = to_ns(histogram->max, rate),
    };
}

static void timed_add_results(struct bench_result *result)
{
    uint64 ns = clock_ns() - opened_ns, cycles = read_cycles() - opened_cycles;
    uint64 rate = cycles ? (ns << RATE_SHIFT) / cycles : 0;

    for (unsigned hart = 1; hart < hart_count(); hart++) {
        histogram_merge(&times->alloc, &times[hart].alloc);
        histogram_merge(&times->free, &times[hart].free);
        histogram_merge(&times->clock, &times[hart].clock);
    }
    result->alloc = summarise(&times->alloc, rate);
    result->free = summarise(&times->free, rate);
    result->clock = summarise(&times->clock, rate);
}

const struct contender timed_contender = {
    .loops = {loops_prepare, timed_run, loops_clean_up},
    .open = timed_open,
    .close = timed_close,
    .count_locks = private_caches_count_locks,
    .pages = private_caches_pages,
    .add_results = timed_add_results,
};
