// The bitmap slab. As its design asks, it zeroes what it gives out and junks what comes back.
#include "kernel/bitmap/bitmap.h"

#include "kernel/bench/allocator.h"

BENCH_INLINE void *classes_alloc(struct pool pool)
{
    return bitmap_alloc((int)pool.size);
}

BENCH_INLINE void classes_free(struct pool pool, void *object)
{
    kmfree(object, (int)pool.size);
}

static enum bench_status classes_open(struct job *job)
{
    return job->size <= BITMAP_MAX_SIZE ? BENCH_OK : BENCH_TOO_LARGE;
}

static void classes_count_locks(const struct job *job, struct bench_locks *locks)
{
    struct bitmap_lock_counters counters = bitmap_lock_counters();

    (void)job;
    locks->taken = counters.locks;
    locks->contended = counters.contended;
    locks->spins = counters.spins;
}

// Every class keeps a page. Those of the classes beyond the job's pools are not its doing.
static unsigned long classes_pages(const struct job *job)
{
    unsigned unused = job->pool_count < BITMAP_CLASSES ? BITMAP_CLASSES - job->pool_count : 0;

    return bitmap_page_count() - unused;
}

BENCH_ALLOCATOR("bitmap", "size classes with a bitmap in each page, behind one lock",
                .alloc = classes_alloc, .free = classes_free, .open = classes_open,
                .count_locks = classes_count_locks, .pages = classes_pages, .on_request = true,
                .place = 5);
