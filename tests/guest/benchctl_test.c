// Calls benchctl() in ways that slabbench never does.
#include "kernel/abi/bench.h"
#include "user/hartslab.h"

#define CHECK(condition) ((condition) ? (void)0 : die("line %d: %s", __LINE__, #condition))

static const struct bench_request good = {
    .harts = 1, .magazine = -1, .size = 64, .batch = 4, .pairs = 100};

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

int main(void)
{
    struct bench_run run = {.request = good};

    CHECK(benchctl(99, &run) < 0 && benchctl(BENCH_OPEN, (void *)-1UL) < 0);
    CHECK(benchctl(BENCH_CLOSE, &run) < 0 && benchctl(BENCH_POLL, NULL) < 0);
    CHECK(benchctl(BENCH_LEAVE, NULL) < 0 && !child_works(0, 0));
    CHECK_REFUSED(workload, BENCH_WORKLOADS);
    CHECK_REFUSED(allocator, BENCH_ALLOCATORS);
    CHECK_REFUSED(harts, 0);
    CHECK_REFUSED(harts, hartcount() + 1);
    CHECK_REFUSED(size, 0);
    CHECK_REFUSED(size, -1UL);
    CHECK_REFUSED(batch, 0);
    CHECK_REFUSED(batch, BENCH_MAX_BATCH + 1);
    CHECK_REFUSED(pairs, 0);
    CHECK_REFUSED(magazine, 1 << 20);

    // A run that nobody joined has no result.
    CHECK(benchctl(BENCH_OPEN, &run) == 0 && refused(good));
    CHECK(benchctl(BENCH_CLOSE, &run) < 0 && run.status == BENCH_INTERRUPTED);

    uint64 stale = run.ticket;

    CHECK(benchctl(BENCH_OPEN, &run) == 0);
    CHECK(!child_works(stale, 0) && !child_works(run.ticket, 1));
    CHECK(child_works(run.ticket, 0) && !child_works(run.ticket, 0));
    CHECK(benchctl(BENCH_CLOSE, &run) == 0 && run.result.pairs == good.pairs);
    printf("benchctl_test: ok\n");
    return 0;
}
