// What processes and files do to the page allocator: each case must give back every page.
#include "kernel/abi/bitmap.h"
#include "kernel/abi/memory.h"
#include "kernel/abi/pagebench.h"
#include "kernel/fcntl.h"
#include "user/hartslab.h"

#define PAGE       4096
#define HEAP_PAGES 64
#define STACK_MARK "on-the-stack"
#define WORKERS    4

static int worker; // set before a fork, it tells the child which one it is

static void require(bool condition, const char *what)
{
    if (!condition)
        die("failed: %s", what);
}

static long free_pages(void)
{
    struct mem_info info;

    require(meminfo(&info, MEMINFO_RECLAIM | MEMINFO_CHECK) == 0, "meminfo");
    require(!info.problem[0], info.problem);
    return (long)info.free_pages;
}

static int spawn(void (*body)(void))
{
    int pid = fork();

    require(pid >= 0, "fork");
    if (pid == 0) {
        body();
        exit(0);
    }
    return pid;
}

static void await(int expected)
{
    int status;

    require(wait(&status) > 0 && status == expected, "a child's status");
}

static char *grow(int pages, int fill)
{
    char *heap = sbrk(pages * PAGE);

    require(heap != (char *)-1, "sbrk");
    return memset(heap, fill, pages * PAGE);
}

static void unmapping_frees(void)
{
    grow(HEAP_PAGES, 1);

    long mapped = free_pages();

    sbrk(-HEAP_PAGES * PAGE);
    require(free_pages() == mapped + HEAP_PAGES, "unmapping frees each page");
    grow(HEAP_PAGES, 1);
    require(free_pages() == mapped, "mapping takes each page");
}

static void touch_after_unmapping(void)
{
    volatile char *heap = grow(2, 1); // which loads the TLB

    sbrk(-2 * PAGE);
    heap[PAGE] = 2;
}

static void unmapping_flushes(void)
{
    spawn(touch_after_unmapping);
    await(-1);
}

static void scribble(void)
{
    sbrk(-HEAP_PAGES * PAGE);
    grow(2 * HEAP_PAGES, 9);
}

static void children_leave_the_parent_its_pages(void)
{
    char *heap = grow(HEAP_PAGES, 7);

    for (int i = 0; i < WORKERS; i++) {
        spawn(scribble);
        await(0);
    }
    for (int i = 0; i < HEAP_PAGES * PAGE; i++)
        require(heap[i] == 7, "the parent's heap is intact");
}

// exec holds one reference to the new stack page, and its mapping takes a second. The page must
// outlive the first, and go with the last: also when exec fails before it is mapped.
static void two_references(void)
{
    char *arguments[] = {"pageuse", STACK_MARK, NULL};

    require(exec("missing", arguments) == -1 && exec(".", arguments) == -1, "a bad exec fails");
    exec("pageuse", arguments);
    require(false, "exec");
}

// Were the stack page free by now, the heap would be given it and the mark would go.
static int after_exec(const char *mark)
{
    free_pages();
    grow(16 * HEAP_PAGES, 0);
    return strcmp(mark, STACK_MARK) != 0;
}

static void use_files(void)
{
    char name[] = {'p', 'u', (char)('a' + worker), 0};
    char *out = grow(1 + worker, worker + 1);
    char *in = grow(1, 0);

    for (int round = 0; round < 8; round++) {
        int ends[2];
        int fd = open(name, O_CREATE | O_WRONLY);

        require(write(fd, out, PAGE) == PAGE && close(fd) == 0, "writing a file");
        require(pipe(ends) == 0, "pipe");
        spawn(scribble);
        fd = open(name, O_RDONLY);
        require(read(fd, in, PAGE) == PAGE && memcmp(in, out, PAGE) == 0, "reading it back");
        require(close(fd) + close(ends[0]) + close(ends[1]) + unlink(name) == 0, "closing");
        await(0);
    }
}

static void forks_and_files(void)
{
    grow(HEAP_PAGES, 0);
    for (worker = 0; worker < WORKERS; worker++)
        spawn(use_files);
    for (int i = 0; i < WORKERS; i++)
        await(0);
}

static struct pagebench_sample sample;
static const struct pagebench_request short_trace = {TRACE_MIXED, 30, 1, 1000, 1, &sample};

static void run_until_killed(void)
{
    struct pagebench_request endless = short_trace;
    struct slabtest_result result;

    endless.operations = PAGEBENCH_MAX_OPERATIONS;
    if (worker == 0)
        require(pagebench(PAGEBENCH_TRACE, &endless) == 0, "the endless trace");
    for (int i = 0;; i++) {
        struct hold_request hold = {.allocator = i % HOLD_ALLOCATORS, .size = 504, .count = 500};

        if (worker == 1)
            require(pagebench(PAGEBENCH_HOLD, &hold) == 0, "holding objects");
        else
            require(bitmapslab(BITMAP_TEST, 1 + i % 8, &result) == 0 && !result.problem[0],
                    "a slabtest case beside other users");
    }
}

static void killed_measurements(void)
{
    int pids[WORKERS];

    for (worker = 0; worker < WORKERS; worker++)
        pids[worker] = spawn(run_until_killed);
    sleep(3);
    for (int i = 0; i < WORKERS; i++) {
        kill(pids[i]);
        await(-1);
    }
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
    require(pagebench(PAGEBENCH_TRACE, &traces[0]) == 0, "the trace that the bad ones start from");
    traces[0].trace = TRACE_COUNT;
    traces[1].load = 0;
    traces[2].load = PAGEBENCH_MAX_LOAD + 1;
    traces[3].operations = 0;
    traces[4].operations = ~0UL;
    traces[5].sample_count = 0;
    traces[6].samples = wild;
    for (int i = 0; i < 7; i++)
        require(pagebench(PAGEBENCH_TRACE, &traces[i]) == -1, "a bad trace is refused");
    for (int i = 0; i < 4; i++)
        require(pagebench(PAGEBENCH_HOLD, &holds[i]) == -1, "a bad hold is refused");
    require(pagebench(PAGEBENCH_HOLD, &too_many) == 0 && !too_many.held_bytes, "too many objects");
    for (int what = -1; what <= 2; what++)
        require(pagebench(what, wild) == -1, "pagebench refuses a bad pointer");
    require(meminfo(wild, 0) == -1 && meminfo(&info, 4) == -1, "meminfo refuses");
    require(bitmapslab(BITMAP_DESCRIBE, 0, wild) == -1 && bitmapslab(BITMAP_TEST, 1, wild) == -1 &&
                bitmapslab(BITMAP_TEST, 0, &result) == -1 &&
                bitmapslab(BITMAP_TEST, 9, &result) == -1 && bitmapslab(3, 0, &result) == -1,
            "bitmapslab refuses");
    require(numobj_slab(-1) == -1 && numobj_slab(9) == -1 && numobj_slab(8) == 0, "numobj_slab");
}

static const struct {
    const char *name;
    void (*run)(void);
} cases[] = {
    {"unmapping frees", unmapping_frees},
    {"unmapping flushes", unmapping_flushes},
    {"children leave the parent its pages", children_leave_the_parent_its_pages},
    {"two references", two_references},
    {"forks and files", forks_and_files},
    {"killed measurements", killed_measurements},
    {"bad requests", bad_requests},
};

int main(int argc, char *argv[])
{
    if (argc > 1)
        return after_exec(argv[1]);
    for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
        long before = free_pages();

        spawn(cases[i].run);
        await(0);

        long after = free_pages();

        if (after != before)
            die("%s: %ld pages were free before, and %ld after", cases[i].name, before, after);
        printf("passed: %s\n", cases[i].name);
    }
    return 0;
}
