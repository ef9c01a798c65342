// schedtest CASE: checks one property of the scheduler, or drives the console.
#include "tests/guest/support.h"

static void sleep_long(UNUSED int argument)
{
    sleep(__INT_MAX__);
}

static void stay_on_last_hart(UNUSED int argument)
{
    for (int i = 0; i < 200; i++) {
        yield();
        CHECK(gethart() == hartcount() - 1);
    }
}

static void affinity(void)
{
    for (int i = 0; i < 20 * hartcount(); i++)
        CHECK(setaffinity(1U << i % hartcount()) == 0 && gethart() == i % hartcount());
    CHECK(setaffinity(0) == -1);
    CHECK(setaffinity((uint)(1UL << hartcount())) == -1);
    CHECK(info_of(getpid()).affinity == 1U << (hartcount() - 1));
    in_parallel(stay_on_last_hart, 4); // they inherit it, and idle harts must leave them alone
}

static void spin_anywhere(UNUSED int argument)
{
    setaffinity(~0U);
    spin(0);
}

// Spinners born on one hart spread over all, and neither keep us from running nor survive a kill.
static void stealing(void)
{
    int pids[KERNEL_MAX_HARTS], count = hartcount();

    setaffinity(1);
    for (int i = 0; i < count; i++)
        pids[i] = spawn(spin_anywhere, 0);
    for (uint used = 0; used != (1UL << count) - 1;) {
        sleep(1);
        used = 0;
        for (int i = 0; i < count; i++)
            used |= 1U << info_of(pids[i]).hart;
    }
    kill_children(pids, count);
}

// Gives every register a value of its own, spins through several time slices, and exits with 0 if
// all still hold it.
#define MOST_REGISTERS                                                                             \
    "1,2,3,4,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31"
static void hold_registers(UNUSED int argument)
{
    __asm__ volatile("mv t0, %0\n"
                     ".irp n," MOST_REGISTERS "\n addi x\\n, t0, \\n\n .endr\n"
                     "li t0, 20000000\n"
                     "1: addi t0, t0, -1\n bnez t0, 1b\n"
                     "addi t0, x1, -1\n"
                     ".irp n," MOST_REGISTERS
                     "\n addi x\\n, x\\n, -\\n\n bne x\\n, t0, 2f\n .endr\n"
                     "li a0, 0\n j 3f\n"
                     "2: li a0, 1\n"
                     "3: li a7, 2\n ecall"
                     :
                     : "r"(getpid() * 1000L));
}

static void registers(void)
{
    in_parallel(hold_registers, hartcount() + 2);
}

// Takes a page for each byte read, and passes the byte on, until either side runs out.
static void take_turns(int from, int to)
{
    char turn;

    while (read(from, &turn, 1) == 1 && sbrk(PAGE) != SBRK_ERROR)
        write(to, &turn, 1);
    close(to);
}

// Two processes take every other page, and one exits. Forking must then need no adjacent pages.
static void fragmented(void)
{
    int there[2], back[2], sleepers[NPROC / 2];

    CHECK(setaffinity(1) == 0 && pipe(there) == 0 && pipe(back) == 0);

    char *start = sbrk(0);
    int holder = fork();

    CHECK(holder >= 0);
    if (holder == 0) {
        close(there[1]);
        take_turns(there[0], back[1]);
        sleep_long(0);
    }
    close(back[1]);
    write(there[1], "", 1);
    take_turns(back[0], there[1]);
    fill_memory();
    sbrk((int)(start - sbrk(0)));
    for (int i = 0; i < NPROC / 2; i++)
        sleepers[i] = spawn(sleep_long, 0);
    kill_children(sleepers, NPROC / 2);
    kill_children(&holder, 1);
}

// Each process writes lines of one letter, so the test on the host can see if any were mixed.
static void write_lines(UNUSED int argument)
{
    char line[200];

    memset(line, 'a' + getpid() % 26, sizeof(line));
    line[sizeof(line) - 1] = '\n';
    for (int i = 0; i < 30; i++)
        CHECK(write(1, line, sizeof(line)) == sizeof(line));
}

static void lines(void)
{
    in_parallel(write_lines, 6);
}

static void keys(void)
{
    for (long key = 0; key != 'q';) {
        key = readkey();
        printf("%ld\n", key);
    }
}

static const struct test_case cases[] = {
    CASE(affinity), CASE(stealing), CASE(registers), CASE(fragmented), CASE(lines), CASE(keys), {0},
};

int main(int argc, char *argv[])
{
    run_case(cases, argc == 2 ? argv[1] : "");
}
