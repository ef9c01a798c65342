#include "kernel/bench/latency.h"

#include "kernel/arch/hart.h"
#include "kernel/arch/memory.h"
#include "kernel/arch/timer.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"

#define CLOCK_READINGS 1000
#define RATE_SHIFT     16 // fraction bits of nanoseconds per cycle

struct hart_times *latency_times;
const struct allocator *latency_called;
static uint64 opened_ns, opened_cycles;

static size_t times_pages(void)
{
    return (hart_count() * sizeof(*latency_times) + PAGE_SIZE - 1) / PAGE_SIZE;
}

void latency_start_hart(void)
{
    struct hart_times *own = &latency_times[hart_id()];

    memset(own, 0, sizeof(*own)); // forgets the calls that prepared the run
    for (unsigned i = 0; i < CLOCK_READINGS; i++) {
        uint64 start = read_cycles();
        uint64 end = read_cycles();

        histogram_record(&own->clock, end - start);
    }
}

bool latency_open(const struct allocator *allocator)
{
    // By name, since a user's copy of one of their files may have the same flags and other calls.
    bool inlined = __builtin_strcmp(allocator->name, "percpu") == 0 ||
                   __builtin_strcmp(allocator->name, "pernode") == 0 ||
                   __builtin_strcmp(allocator->name, "locked") == 0;

    latency_called = inlined ? NULL : allocator;
    latency_times = page_alloc(times_pages());
    if (!latency_times)
        return false;
    memset(latency_times, 0, times_pages() * PAGE_SIZE);
    opened_ns = clock_ns();
    opened_cycles = read_cycles();
    return true;
}

void latency_close(void)
{
    page_free(latency_times, times_pages());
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

void latency_collect(struct bench_result *result)
{
    uint64 ns = clock_ns() - opened_ns, cycles = read_cycles() - opened_cycles;
    uint64 rate = cycles ? (ns << RATE_SHIFT) / cycles : 0;

    for (unsigned hart = 1; hart < hart_count(); hart++) {
        histogram_merge(&latency_times->alloc, &latency_times[hart].alloc);
        histogram_merge(&latency_times->free, &latency_times[hart].free);
        histogram_merge(&latency_times->clock, &latency_times[hart].clock);
    }
    result->alloc = summarise(&latency_times->alloc, rate);
    result->free = summarise(&latency_times->free, rate);
    result->clock = summarise(&latency_times->clock, rate);
}
