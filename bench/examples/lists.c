// The answer to an exercise: freelist.c with a list for each hart, and so with no lock.
#include "kernel/arch/hart.h"
#include "kernel/bench/allocator.h"
#include "kernel/bench/job_pages.h"

static _Alignas(64) void *heads[KERNEL_MAX_HARTS][JOB_MAX_POOLS];
static unsigned pool_numbers[JOB_MAX_POOLS];

// The workers are pinned, so nothing else uses this list meanwhile.
BENCH_INLINE void **own_head(struct pool pool)
{
    unsigned pool_number = *(unsigned *)pool.cache;

    return &heads[hart_id()][pool_number];
}

static enum bench_status lists_open(struct job *job)
{
    __builtin_memset(heads, 0, sizeof(heads));
    for (unsigned i = 0; i < job->pool_count; i++) {
        pool_numbers[i] = i;
        job->pools[i].cache = &pool_numbers[i];
    }
    return job->size <= PAGE_SIZE ? BENCH_OK : BENCH_TOO_LARGE;
}

BENCH_INLINE void lists_give(struct pool pool, void *object)
{
    *(void **)object = *own_head(pool);
    *own_head(pool) = object;
}

BENCH_INLINE void *lists_take(struct pool pool)
{
    void **object = *own_head(pool);

    if (object) {
        *own_head(pool) = *object;
        return object;
    }

    unsigned long size = whole_words(pool.size);
    char *page = job_page();

    for (unsigned long at = size; page && at + size <= PAGE_SIZE; at += size)
        lists_give(pool, page + at);
    return page;
}

BENCH_ALLOCATOR("lists", "a list of free objects for each hart", .alloc = lists_take,
                .free = lists_give, .open = lists_open);
