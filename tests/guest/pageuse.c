// What processes and files do to the page allocator: each case must give back every page.
#include "kernel/abi/bitmap.h"
#include "kernel/abi/pagebench.h"
#include "tests/guest/support.h"

#define HEAP_PAGES 64
#define STACK_MARK "on-the-stack"
#define WORKERS    4
#define CHECKED    (MEMINFO_RECLAIM | MEMINFO_CHECK)

static char *grow(int pages, int fill)
{
    char *heap = sbrk(pages * PAGE);

    CHECK(heap != SBRK_ERROR);
    return memset(heap, fill, pages * PAGE);
}

static void unmapping_frees(void)
{
    grow(HEAP_PAGES, 1);

    uint64 mapped = free_pages(CHECKED);

    sbrk(-HEAP_PAGES * PAGE);
    CHECK(free_pages(CHECKED) == mapped + HEAP_PAGES);
    grow(HEAP_PAGES, 1);
    CHECK(free_pages(CHECKED) == mapped);
}

static void touch_after_unmapping(UNUSED int argument)
{
    volatile char *heap = grow(2, 1); // which loads the TLB

    sbrk(-2 * PAGE);
    heap[PAGE] = 2;
}

static void unmapping_flushes(void)
{
    CHECK(status_of(touch_after_unmapping, 0) == -1);
}

static void scribble(UNUSED int argument)
{
    sbrk(-HEAP_PAGES * PAGE);
    grow(2 * HEAP_PAGES, 9);
}

static void children_leave_the_parent_its_pages(void)
{
    char *heap = grow(HEAP_PAGES, 7);

    for (int i = 0; i < WORKERS; i++)
        CHECK(status_of(scribble, 0) == 0);
    for (int i = 0; i < HEAP_PAGES * PAGE; i++)
        CHECK(heap[i] == 7);
}

// exec holds one reference to the new stack page, and its mapping takes a second. The page must
// outlive the first, and go with the last: also when exec fails before it is mapped.
static void two_references(void)
{
    char *arguments[] = {"pageuse", STACK_MARK, NULL};

    CHECK(exec("missing", arguments) == -1 && exec(".", arguments) == -1);
    exit(exec("pageuse", arguments));
}

// Were the stack page free by now, the heap would be given it and the mark would go.
static int after_exec(const char *mark)
{
    free_pages(CHECKED);
    grow(16 * HEAP_PAGES, 0);
    return strcmp(mark, STACK_MARK) != 0;
}

static void use_files(int worker)
{
    char name[] = {'p', 'u', (char)('a' + worker), 0};
    char *out = grow(1 + worker, worker + 1);
    char *in = grow(1, 0);

    for (int round = 0; round < 8; round++) {
        int ends[2];
        int fd = open(name, O_CREATE | O_WRONLY);

        CHECK(write(fd, out, PAGE) == PAGE && close(fd) == 0);
        CHECK(pipe(ends) == 0);
        spawn(scribble, 0);
        fd = open(name, O_RDONLY);
        CHECK(read(fd, in, PAGE) == PAGE && memcmp(in, out, PAGE) == 0);
        CHECK(close(fd) + close(ends[0]) + close(ends[1]) + unlink(name) == 0);
        join(1);
    }
}

static void forks_and_files(void)
{
    grow(HEAP_PAGES, 0);
    in_parallel(use_files, WORKERS);
}

static struct pagebench_sample sample;
static const struct pagebench_request short_trace = {TRACE_MIXED, 30, 1, 1000, 1, &sample};

static void run_until_killed(int worker)
{
    struct pagebench_request endless = short_trace;
    struct slabtest_result result;

    endless.operations = PAGEBENCH_MAX_OPERATIONS;
    if (worker == 0)
        CHECK(pagebench(PAGEBENCH_TRACE, &endless) == 0);
    for (int i = 0;; i++) {
        struct hold_request hold = {.allocator = i % HOLD_ALLOCATORS, .size = 504, .count = 500};

        if (worker == 1)
            CHECK(pagebench(PAGEBENCH_HOLD, &hold) == 0);
        else
            CHECK(bitmapslab(BITMAP_TEST, 1 + i % 8, &result) == 0 && !result.problem[0]);
    }
}

static void killed_measurements(void)
{
    int pids[WORKERS];

    for (int worker = 0; worker < WORKERS; worker++)
        pids[worker] = spawn(run_until_killed, worker);
    sleep(3);
    kill_children(pids, WORKERS);
}

static void bad_requests(void)
{
    void *wild = (void *)-PAGE;
    struct mem_info info;
    struct slabtest_result result;
    struct pagebench_request traces[7];
    struct hold_request holds[] = {
        {HOLD_ALLOCATORS, 8, 1, 0}, {HOLD_PAGE, 7, 1, 0}, {HOLD_PAGE, ~0U, 1, 0}, {0, 8, 0, 0}};
    struct hold_request too_many = {HOLD_PERCPU, 8, ~0UL, 1};

    for (int i = 0; i < 7; i++)
        traces[i] = short_trace;
    CHECK(pagebench(PAGEBENCH_TRACE, &traces[0]) == 0);
    traces[0].trace = TRACE_COUNT;
    traces[1].load = 0;
    traces[2].load = PAGEBENCH_MAX_LOAD + 1;
    traces[3].operations = 0;
    traces[4].operations = ~0UL;
    traces[5].sample_count = 0;
    traces[6].samples = wild;
    for (int i = 0; i < 7; i++)
        CHECK(pagebench(PAGEBENCH_TRACE, &traces[i]) == -1);
    for (int i = 0; i < 4; i++)
        CHECK(pagebench(PAGEBENCH_HOLD, &holds[i]) == -1);
    CHECK(pagebench(PAGEBENCH_HOLD, &too_many) == 0 && !too_many.held_bytes);
    for (int what = -1; what <= 2; what++)
        CHECK(pagebench(what, wild) == -1);
    CHECK(meminfo(wild, 0) == -1 && meminfo(&info, 4) == -1);
    CHECK(bitmapslab(BITMAP_DESCRIBE, 0, wild) == -1 && bitmapslab(BITMAP_TEST, 1, wild) == -1);
    CHECK(bitmapslab(BITMAP_TEST, 0, &result) == -1 && bitmapslab(BITMAP_TEST, 9, &result) == -1);
    CHECK(bitmapslab(3, 0, &result) == -1);
    CHECK(numobj_slab(-1) == -1 && numobj_slab(9) == -1 && numobj_slab(8) == 0);
}

static const struct test_case cases[] = {
    CASE(unmapping_frees),
    CASE(unmapping_flushes),
    CASE(children_leave_the_parent_its_pages),
    CASE(two_references),
    CASE(forks_and_files),
    CASE(killed_measurements),
    CASE(bad_requests),
    {0},
};

int main(int argc, char *argv[])
{
    if (argc > 1)
        return after_exec(argv[1]);
    for (const struct test_case *test = cases; test->name; test++) {
        uint64 before = free_pages(CHECKED);

        if (fork() == 0) {
            test->run();
            exit(0);
        }
        join(1);
        if (free_pages(CHECKED) != before)
            die("%s: %lu pages were free before, and %lu after", test->name, before, free_pages(0));
        printf("passed: %s\n", test->name);
    }
}
