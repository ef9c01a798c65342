// A process's address space.
#include "tests/guest/conform/conform.h"

#define FAILED ((char *)-1)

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

static void heap_grows_and_shrinks(void)
{
    char *start = sbrk(0);

    CHECK(sbrk(1) == start && sbrk(3 * PAGE - 1) == start + 1);
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 3 * PAGE; i++)
            CHECK(start[i] == 0);
        memset(start, 0xaa, 3 * PAGE);
        CHECK(sbrk(-3 * PAGE) == start + 3 * PAGE && sbrk(3 * PAGE) == start);
    }
    start[0] = 7;
    CHECK(sbrk(1 - 3 * PAGE) != FAILED && start[0] == 7 && sbrk(0) == start + 1);
}

static void heap_limits(void)
{
    char *start = sbrk(0);

    CHECK(sbrk(0x7fffffff) == FAILED && sbrk(0) == start);
    sbrk(-0x7fffffff);
    CHECK(sbrk(0) == start);
}

static void read_bad_address(int index)
{
    (void)*(volatile char *)bad_address(index);
}

static void write_bad_address(int index)
{
    *(volatile char *)bad_address(index) = 1;
}

static void misbehave(int how)
{
    static uint16 return_instruction[] = {0x8082};
    volatile char *heap = sbrk(PAGE);

    *heap = 1;
    if (how == 0)
        *(volatile char *)(uint64)misbehave = 0;
    if (how == 1)
        ((void (*)(void))(uint64)return_instruction)();
    if (how == 2)
        *(volatile char *)(stack_page() - 1) = 0;
    if (how == 3 && sbrk(-PAGE) != FAILED)
        *heap = 2; // the TLB must have forgotten it
    if (how == 4)
        __asm__ volatile("unimp");
    if (how == 5)
        __asm__ volatile("ebreak");
    if (how == 6)
        __asm__ volatile("sret");
}

static void faults_end_the_process(void)
{
    for (int i = 0; i < BAD_ADDRESSES; i++)
        CHECK(status_of(read_bad_address, i) == -1 && status_of(write_bad_address, i) == -1);
    for (int how = 0; how <= 6; how++)
        CHECK(status_of(misbehave, how) == -1);
    CHECK(status_of(misbehave, 7) == 0);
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
