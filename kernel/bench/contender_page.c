// The `page` baseline: a whole page for each object, from one list behind one lock, which is all
// that plain xv6 offers. Unlike xv6 it fills no page with junk. The list grows from the page
// allocator as needed, and goes back to it after the run.
#include "kernel/arch/memory.h"
#include "kernel/bench/contender.h"
#include "kernel/lib/spinlock.h"
#include "kernel/page/page.h"

static struct page_list {
    struct rawlock lock;
    void **first; // each free page starts with a pointer to the next
    struct bench_locks counts;
    unsigned long pages; // taken from the page allocator; atomic
} list __attribute__((aligned(CACHE_LINE)));

static inline void list_lock(void)
{
    irq_off();
    unsigned long spins = raw_lock(&list.lock);

    list.counts.taken++;
    if (spins) {
        list.counts.contended++;
        list.counts.spins += spins;
    }
}

static inline void list_unlock(void)
{
    raw_unlock(&list.lock);
    irq_on();
}

static inline void *list_take(void)
{
    list_lock();
    void **page = list.first;

    if (page)
        list.first = *page;
    list_unlock();
    if (!page && (page = page_alloc(1)))
        __atomic_fetch_add(&list.pages, 1, __ATOMIC_RELAXED);
    return page;
}

static inline void list_give(void **page)
{
    list_lock();
    *page = list.first;
    list.first = page;
    list_unlock();
}

#define POOL_ALLOC(pool)        ((void)(pool), list_take())
#define POOL_FREE(pool, object) ((void)(pool), list_give((void **)(object)))
#include "kernel/bench/workload_loops.h"

static enum bench_status list_open(struct workload_job *job, const struct bench_request *request)
{
    (void)request;
    list = (struct page_list){0};
    return job->size <= PAGE_SIZE ? BENCH_OK : BENCH_TOO_LARGE;
}

static void list_close(struct workload_job *job)
{
    (void)job;
    while (list.first) {
        void **page = list.first;

        list.first = *page;
        page_free(page, 1);
    }
}

static void list_count_locks(const struct workload_job *job, struct bench_locks *locks)
{
    (void)job;
    *locks = list.counts;
}

static unsigned long list_pages(const struct workload_job *job)
{
    (void)job;
    return __atomic_load_n(&list.pages, __ATOMIC_RELAXED);
}

const struct contender page_contender = {
    .loops = WORKLOAD_LOOPS,
    .open = list_open,
    .close = list_close,
    .count_locks = list_count_locks,
    .pages = list_pages,
};
