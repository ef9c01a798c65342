// The kernel's own kmalloc, whose caches the run shares with everything else.
#include "kernel/kmalloc.h"

#include "kernel/bench/private_caches.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/slab.h"

struct totals {
    unsigned long pages;
    struct bench_locks locks;
    struct bench_served served;
};

static unsigned long pages_at_open, free_at_open;
static unsigned long least_free, peak_pages; // atomic

BENCH_INLINE void *sized_alloc(struct pool pool)
{
    return kmalloc(pool.size);
}

BENCH_INLINE void sized_free(struct pool pool, void *object)
{
    (void)pool;
    kfree(object);
}

static void add_if_kmalloc(const struct kmem_cache_stats *cache, void *sum)
{
    struct totals *totals = sum;

    if (strncmp(cache->name, "kmalloc", 7) != 0)
        return;
    totals->pages += cache->pages;
    add_cache_locks(&totals->locks, cache);
    add_cache_served(&totals->served, cache);
}

static struct totals kmalloc_totals(void)
{
    struct totals totals = {0};

    kmem_for_each_cache(add_if_kmalloc, &totals);
    return totals;
}

static void sized_shrink(struct pool pool)
{
    (void)pool;
    kmem_cache_reap();
    __atomic_store_n(&least_free, ~0UL, __ATOMIC_RELAXED);
}

static enum bench_status sized_open(struct job *job)
{
    sized_shrink(job->pools[0]);
    pages_at_open = kmalloc_totals().pages;
    free_at_open = page_free_count();
    return BENCH_OK;
}

static void sized_close(struct job *job)
{
    sized_shrink(job->pools[0]);
}

static unsigned long excess(unsigned long a, unsigned long b)
{
    return a > b ? a - b : 0;
}

// Visiting every cache is dear, so it is done only when free memory is at a new low. Blocks beyond
// the classes lie in no cache: their figure is the fall in free memory, the workers' own included.
static unsigned long sized_pages(const struct job *job)
{
    unsigned long free = page_free_count();

    if (job->size > KMALLOC_MAX_CLASS)
        return excess(free_at_open, free);
    if (free < __atomic_load_n(&least_free, __ATOMIC_RELAXED)) {
        __atomic_store_n(&least_free, free, __ATOMIC_RELAXED);
        __atomic_store_n(&peak_pages, excess(kmalloc_totals().pages, pages_at_open),
                         __ATOMIC_RELAXED);
    }
    return __atomic_load_n(&peak_pages, __ATOMIC_RELAXED);
}

static void sized_count_locks(const struct job *job, struct bench_locks *locks)
{
    (void)job;
    *locks = kmalloc_totals().locks;
}

static void sized_count_served(const struct job *job, struct bench_served *served)
{
    (void)job;
    *served = kmalloc_totals().served;
}

BENCH_ALLOCATOR("kmalloc", "kmalloc and kfree, which most kernel code calls", .alloc = sized_alloc,
                .free = sized_free, .shrink = sized_shrink, .open = sized_open,
                .close = sized_close, .pages = sized_pages, .count_locks = sized_count_locks,
                .count_served = sized_count_served, .on_request = true, .place = 7);
