// slabbench -l: an allocator's calls, with the cycle counter read around each. Our caches' calls
// are inlined, as in the kernel. Any other allocator's go through a pointer.
#include "kernel/bench/inlined_cache.h"
#include "kernel/bench/latency.h"

#define TIME(histogram, call)                                                                      \
    do {                                                                                           \
        uint64 start = read_cycles();                                                              \
        call;                                                                                      \
        uint64 end = read_cycles();                                                                \
        histogram_record(&latency_times[hart_id()].histogram, end - start);                        \
    } while (0)

BENCH_INLINE void *timed_alloc(struct pool pool)
{
    const struct allocator *called = latency_called;
    void *object;

    if (called)
        TIME(alloc, object = called->alloc(pool));
    else
        TIME(alloc, object = inlined_alloc(pool));
    return object;
}

BENCH_INLINE void timed_free(struct pool pool, void *object)
{
    const struct allocator *called = latency_called;

    if (called)
        TIME(free, called->free(pool, object));
    else
        TIME(free, inlined_free(pool, object));
}

static void timed_shrink(struct pool pool)
{
    if (!latency_called)
        private_caches_shrink(pool);
    else if (latency_called->shrink)
        latency_called->shrink(pool);
}

BENCH_ALLOCATOR("(timed)", "", .alloc = timed_alloc, .free = timed_free, .shrink = timed_shrink,
                .instrument = true);
