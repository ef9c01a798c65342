// A process's address space.
#include "tests/guest/conform/conform.h"

static char *stack_page(void)
{
    return (char *)((uint64)__builtin_frame_address(0) / PAGE * PAGE);
}

static void layout(void)
{
    CHECK(stack_page() + PAGE == sbrk(0));
    CHECK(buffer + sizeof(buffer) <= stack_page() - PAGE);

    // Address 0 is the program's own first byte; the guard page is closed to system calls too.
    int fd = open("f", O_CREATE | O_RDWR);
    CHECK(write(fd, NULL, 1) == 1 && write(fd, stack_page() - 1, 1) == -1);
    CHECK(fstat(fd, (struct stat *)(stack_page() - PAGE)) == -1 && unlink("f") == 0);
}

// It grows far enough to need page tables, and shrinks to the middle of a page.
static void heap_grows_and_shrinks(void)
{
    const int size = 5000000;
    uint64 before = free_pages(MEMINFO_RECLAIM);
    char *start = sbrk(0);

    CHECK(sbrk(1) == start && sbrk(size - 1) == start + 1);
    for (int kept = 0; kept <= 10; kept += 10) {
        memset(start, 'x', size);
        CHECK(sbrk(kept - size) == start + size && sbrk(size - kept) == start + kept);
        for (int i = 0; i < 3 * PAGE; i++)
            CHECK(start[i] == (i < kept ? 'x' : 0));
    }
    CHECK(sbrk(-size) != SBRK_ERROR && free_pages(MEMINFO_RECLAIM) == before);
}

static void heap_limits(void)
{
    char *start = sbrk(0);

    CHECK(sbrk(__INT_MAX__) == SBRK_ERROR && sbrk(-__INT_MAX__) == start && sbrk(0) == start);
}

static void read_bad_address(int index)
{
    (void)*(volatile char *)bad_address(index);
}

static void write_bad_address(int index)
{
    *(volatile char *)bad_address(index) = 1;
}

static void faults_end_the_process(void)
{
    for (int i = 0; i < BAD_ADDRESSES; i++)
        CHECK(status_of(read_bad_address, i) == -1 && status_of(write_bad_address, i) == -1);
}

static void buffers_across_pages(void)
{
    char *start = sbrk(4 * PAGE) + PAGE - 3;
    int fd = open("f", O_CREATE | O_WRONLY);

    fill_pattern(start, 2 * PAGE, 0, 4);
    CHECK(write(fd, start, 2 * PAGE) == 2 * PAGE);
    strcpy(start, "././f");
    CHECK(read(open(start, O_RDONLY), start + 1, 2 * PAGE) == 2 * PAGE);
    CHECK(has_pattern(start + 1, 2 * PAGE, 0, 4) && unlink("f") == 0);
}

const struct test_case memory_cases[] = {
    CASE(layout),
    CASE(heap_grows_and_shrinks),
    CASE(heap_limits),
    CASE(faults_end_the_process),
    CASE(buffers_across_pages),
    {0},
};
