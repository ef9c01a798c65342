// A whole page for each object, from one list behind one lock, which is all that plain xv6 offers.
// Unlike xv6 it fills no page with junk. The list grows from the page allocator as needed, and goes
// back to it after the run.
#include "kernel/page/page.h"

#include "kernel/arch/memory.h"
#include "kernel/bench/allocator.h"
#include "kernel/bench/counted_lock.h"

static struct page_list {
    struct counted_lock lock;
    void **first;        // each free page starts with a pointer to the next
    unsigned long pages; // taken from the page allocator; atomic
} page_list __attribute__((aligned(CACHE_LINE)));

BENCH_INLINE void *page_list_take(struct pool pool)
{
    (void)pool;
    counted_lock(&page_list.lock);
    void **page = page_list.first;

    if (page)
        page_list.first = *page;
    counted_unlock(&page_list.lock);
    if (!page && (page = page_alloc(1)))
        __atomic_fetch_add(&page_list.pages, 1, __ATOMIC_RELAXED);
    return page;
}

BENCH_INLINE void page_list_give(struct pool pool, void *page)
{
    (void)pool;
    counted_lock(&page_list.lock);
    *(void **)page = page_list.first;
    page_list.first = page;
    counted_unlock(&page_list.lock);
}

static void page_list_shrink(struct pool pool)
{
    unsigned long count = 0;

    (void)pool;
    counted_lock(&page_list.lock);
    void **page = page_list.first;

    page_list.first = NULL;
    counted_unlock(&page_list.lock);
    for (void **next; page; page = next, count++) {
        next = *page;
        page_free(page, 1);
    }
    __atomic_fetch_sub(&page_list.pages, count, __ATOMIC_RELAXED);
}

static enum bench_status page_list_open(struct job *job)
{
    return job->size <= PAGE_SIZE ? BENCH_OK : BENCH_TOO_LARGE;
}

static void page_list_close(struct job *job)
{
    page_list_shrink(job->pools[0]);
}

static void page_list_count_locks(const struct job *job, struct bench_locks *locks)
{
    (void)job;
    *locks = page_list.lock.counts;
}

static unsigned long page_list_pages(const struct job *job)
{
    (void)job;
    return __atomic_load_n(&page_list.pages, __ATOMIC_RELAXED);
}

BENCH_ALLOCATOR("page", "a page for each object, as in plain xv6", .alloc = page_list_take,
                .free = page_list_give, .shrink = page_list_shrink, .open = page_list_open,
                .close = page_list_close, .count_locks = page_list_count_locks,
                .pages = page_list_pages, .on_request = true, .place = 4);
