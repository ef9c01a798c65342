// No allocator at all, to show what a workload costs by itself. Each hart goes round a row of
// objects of its own, and a free does nothing. So the oldest object must be free when its turn
// comes.
#include "kernel/arch/hart.h"
#include "kernel/arch/memory.h"
#include "kernel/bench/allocator.h"
#include "kernel/page/page.h"

static struct object_row {
    char *first, *next, *end;
} __attribute__((aligned(CACHE_LINE))) object_rows[KERNEL_MAX_HARTS]; // the workers are pinned

static unsigned long row_bytes;
static unsigned long rows_made; // atomic

static unsigned long row_pages(void)
{
    return (row_bytes + PAGE_SIZE - 1) / PAGE_SIZE;
}

// A hart gets its row when it first needs it, so that the memory is of its own node.
static bool row_rewind(struct object_row *row)
{
    if (!row->first) {
        row->first = page_alloc(row_pages());
        if (!row->first)
            return false;
        row->end = row->first + row_bytes;
        __atomic_fetch_add(&rows_made, 1, __ATOMIC_RELAXED);
    }
    row->next = row->first;
    return true;
}

BENCH_INLINE void *row_take(struct pool pool)
{
    struct object_row *row = &object_rows[hart_id()];

    if (__builtin_expect(row->next >= row->end, 0) && !row_rewind(row))
        return NULL;

    char *object = row->next;

    row->next = object + pool.size;
    return object;
}

BENCH_INLINE void row_give(struct pool pool, void *object)
{
    (void)pool;
    __asm__ volatile(""
                     :
                     : "r"(object)
                     : "memory"); // or the compiler would drop the workload's loop
}

static enum bench_status rows_open(struct job *job)
{
    row_bytes = job->most_live * job->pools[0].size;
    return BENCH_OK;
}

static void rows_close(struct job *job)
{
    for (struct object_row *row = object_rows; row != object_rows + job->worker_count; row++) {
        if (row->first)
            page_free(row->first, row_pages());
        *row = (struct object_row){0};
    }
    rows_made = 0;
}

static unsigned long rows_pages(const struct job *job)
{
    (void)job;
    return __atomic_load_n(&rows_made, __ATOMIC_RELAXED) * row_pages();
}

static void rows_count_locks(const struct job *job, struct bench_locks *locks)
{
    (void)job;
    locks->taken = 0;
}

BENCH_ALLOCATOR("none", "no allocator: the workload's own cost", .alloc = row_take,
                .free = row_give, .open = rows_open, .close = rows_close, .pages = rows_pages,
                .count_locks = rows_count_locks, .flags = BENCH_IN_ORDER, .on_request = true,
                .place = 8);
