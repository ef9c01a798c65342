// A list for each hart, with no lock, as in the exercises. With objects of 64 bytes or less, the
// harts' heads lie side by side. With larger ones, each has a line to itself.
#include "kernel/arch/hart.h"
#include "kernel/bench/allocator.h"
#include "kernel/bench/job_pages.h"

static _Alignas(64) void *heads[KERNEL_MAX_HARTS * 8];

BENCH_INLINE void **own_head(struct pool pool)
{
    return &heads[hart_id() * (pool.size <= 64 ? 1 : 8)];
}

BENCH_INLINE void lists_give(struct pool pool, void *object)
{
    *(void **)object = *own_head(pool);
    *own_head(pool) = object;
}

BENCH_INLINE void *lists_take(struct pool pool)
{
    void **object = *own_head(pool);

    if (!object)
        return job_page();
    *own_head(pool) = *object;
    return object;
}

BENCH_ALLOCATOR("lists", "a list for each hart", .alloc = lists_take, .free = lists_give);
