// Calls benchctl() in ways that slabbench never does.
#include "kernel/abi/bench.h"
#include "kernel/abi/memory.h"
#include "user/hartslab.h"

#define CHECK(condition) ((condition) ? (void)0 : die("line %d: %s", __LINE__, #condition))

static const struct bench_request good = {
    .allocator = "percpu",
    .workload = "batch",
    .harts = 1,
    .settings = {[0 ... BENCH_SETTINGS - 1] = BENCH_UNSET},
    .size = 64,
    .batch = 4,
    .pairs = 100,
};

static bool refused(struct bench_request request)
{
    struct bench_run run = {.request = request};

    return benchctl(BENCH_OPEN, &run) < 0 && run.status == BENCH_BAD_REQUEST;
}

#define CHECK_REFUSED(field, value)                                                                \
    do {                                                                                           \
        struct bench_request request = good;                                                       \
        request.field = value;                                                                     \
        CHECK(refused(request));                                                                   \
    } while (0)

// Whether a child could take that seat and finish.
static bool child_works(uint64 ticket, uint64 hart)
{
    struct bench_seat seat = {ticket, hart};
    int status;

    if (fork() == 0)
        exit(benchctl(BENCH_JOIN, &seat) < 0 || benchctl(BENCH_LEAVE, NULL) < 0);
    CHECK(wait(&status) > 0);
    return status == 0;
}

static uint64 free_pages(void)
{
    static struct mem_info info;

    CHECK(meminfo(&info, MEMINFO_RECLAIM) == 0);
    return info.free_pages;
}

// Also when the allocator runs out part of the way, as the bitmap slab does.
static void check_no_page_is_lost(const char *workload, const char *allocator)
{
    struct bench_run run = {.request = good};
    uint64 before = free_pages();
    bool runs_out = strcmp(allocator, "bitmap") == 0 && strcmp(workload, "batch") != 0;

    strcpy(run.request.workload, workload);
    strcpy(run.request.allocator, allocator);
    run.request.size = 2048;
    if (strcmp(allocator, "locked") == 0)
        run.request.instrument = BENCH_TIME_CALLS;
    CHECK(benchctl(BENCH_OPEN, &run) == 0);
    child_works(run.ticket, 0);
    benchctl(BENCH_CLOSE, &run);
    CHECK(run.status == (runs_out ? BENCH_NO_MEMORY : BENCH_OK));
    CHECK(free_pages() == before);
}

int main(void)
{
    static const char *const allocators[] = {"percpu", "pernode", "locked", "page", "bitmap", NULL};
    struct bench_run run = {.request = good};

    CHECK(benchctl(99, &run) < 0 && benchctl(BENCH_OPEN, (void *)-1UL) < 0);
    CHECK(benchctl(BENCH_CLOSE, &run) < 0 && benchctl(BENCH_POLL, NULL) < 0);
    CHECK(benchctl(BENCH_LEAVE, NULL) < 0 && !child_works(0, 0));
    CHECK_REFUSED(workload[0], 'x');
    CHECK_REFUSED(allocator[0], 'x');
    CHECK_REFUSED(harts, 0);
    CHECK_REFUSED(harts, hartcount() + 1);
    CHECK_REFUSED(size, 0);
    CHECK_REFUSED(size, -1UL);
    CHECK_REFUSED(batch, 0);
    CHECK_REFUSED(batch, BENCH_MAX_BATCH + 1);
    CHECK_REFUSED(pairs, 0);
    CHECK_REFUSED(instrument, BENCH_TIME_CALLS + 1);
    CHECK_REFUSED(settings[BENCH_MAGAZINE], 1 << 20);
    CHECK_REFUSED(settings[BENCH_SLAB_PAGES], 0);

    // A run that nobody joined has no result.
    CHECK(benchctl(BENCH_OPEN, &run) == 0 && refused(good));
    CHECK(benchctl(BENCH_CLOSE, &run) < 0 && run.status == BENCH_INTERRUPTED);

    uint64 stale = run.ticket;

    CHECK(benchctl(BENCH_OPEN, &run) == 0);
    CHECK(!child_works(stale, 0) && !child_works(run.ticket, 1));
    CHECK(child_works(run.ticket, 0) && !child_works(run.ticket, 0));
    CHECK(benchctl(BENCH_CLOSE, &run) == 0 && run.result.pairs == good.pairs);

    for (const char *const *allocator = allocators; *allocator; allocator++) {
        check_no_page_is_lost("batch", *allocator);
        check_no_page_is_lost("remote", *allocator);
        check_no_page_is_lost("mixed", *allocator);
    }
    check_no_page_is_lost("remote", "none");
    printf("benchctl_test: ok\n");
    return 0;
}
