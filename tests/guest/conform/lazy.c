// Memory that is allocated on its first touch.
#include "tests/guest/conform/conform.h"

#include "kernel/memlayout.h"
#include "kernel/vm.h"

#define GIGABYTE (1 << 30)
#define STRIDE   (64 << 20)

static void only_touched_pages_cost(void)
{
    uint64 before = free_pages(MEMINFO_RECLAIM);
    char *start = sys_sbrk(1000 * PAGE, SBRK_LAZY);

    CHECK(start != SBRK_ERROR && free_pages(MEMINFO_RECLAIM) == before);
    CHECK(start[0] == 0 && ++start[5 * PAGE] == 1 && free_pages(MEMINFO_RECLAIM) == before - 2);
    CHECK(sbrklazy(-1000 * PAGE) == start + 1000L * PAGE && free_pages(MEMINFO_RECLAIM) == before);
    CHECK(sys_sbrk(10 * PAGE, SBRK_EAGER) == start && free_pages(MEMINFO_RECLAIM) == before - 10);
}

static void system_calls_touch_too(void)
{
    char *start = sbrklazy(GIGABYTE);
    int fd = open("f", O_CREATE | O_WRONLY);
    int *ends = (int *)(start + 8L * STRIDE), *status = (int *)(start + 9L * STRIDE);

    CHECK(write(fd, start + PAGE - 2, 4) == 4 && write(fd, "text", 4) == 4);
    CHECK(read(open("f", O_RDONLY), start + STRIDE - 6, 9) == 8 && unlink("f") == 0);
    CHECK(memcmp(start + STRIDE - 6, "\0\0\0\0text", 8) == 0);
    CHECK(open(start + 2L * STRIDE, O_RDONLY) >= 0); // the empty path

    // These copy under a spinlock.
    CHECK(pipe(ends) == 0 && write(ends[1], start + 3L * STRIDE, 2) == 2);
    CHECK(read(ends[0], start + 4L * STRIDE, 2) == 2);
    CHECK(spawn(exit_with, 9) == wait(status) && *status == 9);
    CHECK(write(ends[1], start + GIGABYTE, 1) == -1);
}

static char *vast;

static void check_inherited(UNUSED int argument)
{
    CHECK(vast[0] == 1 && vast[100L * GIGABYTE] == 2 && vast[7L * GIGABYTE] == 0);
    vast[0] = vast[8L * GIGABYTE] = 3;
}

static void a_vast_heap_forks(void)
{
    vast = sbrk(0);
    while (sbrklazy(GIGABYTE) != SBRK_ERROR)
        continue;
    CHECK(sbrklazy((int)(TRAPFRAME - PAGE - (long)sbrk(0))) != SBRK_ERROR);
    CHECK((long)sbrk(PAGE) == TRAPFRAME - PAGE);
    CHECK(sbrk(1) == SBRK_ERROR && sbrklazy(1) == SBRK_ERROR);
    vast[0] = 1;
    vast[100L * GIGABYTE] = 2;
    CHECK(status_of(check_inherited, 0) == 0 && vast[0] == 1 && vast[8L * GIGABYTE] == 0);
}

static void stray(int how)
{
    volatile char *start = sbrklazy(4 * PAGE);

    if (how == 0)
        start[4L * PAGE] = 1;
    if (how == 1)
        start[-PAGE - 1] = 1; // the guard page is not mapped either
    if (how == 2)
        ((void (*)(void))(uint64)start)();
    if (how == 3 && ++start[3L * PAGE] && sbrklazy(-PAGE) != SBRK_ERROR)
        start[3L * PAGE] = 1;
}

static void strays_still_fault(void)
{
    for (int how = 0; how <= 4; how++)
        CHECK(status_of(stray, how) == (how < 4 ? -1 : 0));
}

static void both_kinds_mix(void)
{
    char *start = sbrklazy(PAGE + 10);

    CHECK(sbrk(2 * PAGE) == start + PAGE + 10);
    memset(start, 'x', 3 * PAGE + 10);
    CHECK(sbrk(-3 * PAGE) != SBRK_ERROR && sbrklazy(3 * PAGE) == start + 10);
    for (int i = 0; i < 3 * PAGE + 10; i++)
        CHECK(start[i] == (i < 10 ? 'x' : 0));
}

static void touch_too_much(UNUSED int argument)
{
    for (volatile char *page = sbrklazy(GIGABYTE); page < sbrk(0); page += PAGE)
        *page = 1;
}

static void running_out_ends_only_the_toucher(void)
{
    int before = capacity();

    CHECK(status_of(touch_too_much, 0) == -1 && capacity() == before);
}

static void running_out_fails_a_system_call(void)
{
    char *untouched = sbrklazy(GIGABYTE);
    int ends[2];

    CHECK(pipe(ends) == 0 && write(ends[1], "ab", 2) == 2);

    int taken = fill_memory();

    CHECK(read(ends[0], untouched + STRIDE, 2) == -1);
    CHECK(slabreport((void *)(untouched + STRIDE), 1) == -1); // which pauses the harts itself
    give_back(taken);
    CHECK(read(ends[0], untouched + STRIDE, 2) == 2 && untouched[STRIDE + 1] == 'b');
}

const struct test_case lazy_cases[] = {
    CASE(only_touched_pages_cost),
    CASE(system_calls_touch_too),
    CASE(a_vast_heap_forks),
    CASE(strays_still_fault),
    CASE(both_kinds_mix),
    CASE(running_out_ends_only_the_toucher),
    CASE(running_out_fails_a_system_call),
    {0},
};
