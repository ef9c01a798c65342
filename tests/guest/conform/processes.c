// fork, exit, wait, kill, exec and the clock.
#include "tests/guest/conform/conform.h"

static int ends[2];

static void exit_statuses(void)
{
    CHECK(wait(NULL) == -1);
    CHECK(status_of(exit_with, 42) == 42 && status_of(exit_with, -7) == -7);

    int pid = spawn(exit_with, 1);
    CHECK(pid != getpid() && wait(NULL) == pid && wait(NULL) == -1);
}

static void wait_with_bad_address(void)
{
    int pid = spawn(exit_with, 3);
    int status;

    for (int i = 0; i < BAD_ADDRESSES; i++)
        CHECK(wait(bad_address(i)) == -1);
    CHECK(wait(&status) == pid && status == 3);
}

static void scribble(UNUSED int argument)
{
    CHECK(has_pattern(buffer, sizeof(buffer), 0, 3));
    memset(buffer, 0, sizeof(buffer));
}

static void fork_copies_memory(void)
{
    fill_pattern(buffer, sizeof(buffer), 0, 3);
    CHECK(status_of(scribble, 0) == 0 && has_pattern(buffer, sizeof(buffer), 0, 3));
}

static void wait_for_end_of_pipe(UNUSED int argument)
{
    await_close(ends);
}

// Forks until that fails, and says how many children there were. A zombie counts too.
static int fill_process_table(void)
{
    static struct proc_info table[NPROC];
    int last = 0, count = 0;

    for (int pid; (pid = fork()) >= 0; count++) {
        if (pid == 0)
            spin(0);
        kill(pid);
        last = pid;
    }
    CHECK(procinfo(table, NPROC) == NPROC && kill(last) == 0);
    for (int i = 0, status; i < count; i++)
        CHECK(wait(&status) > 0 && status == -1);
    CHECK(wait(NULL) == -1 && kill(last) == -1);
    return count;
}

static void process_limit(void)
{
    int count = fill_process_table();

    CHECK(count >= NPROC - 8 && count < NPROC && fill_process_table() >= count);
}

// The table may be full of orphans that have yet to exit.
static int fork_patiently(void)
{
    int pid;

    while ((pid = fork()) < 0)
        sleep(1);
    return pid;
}

static void orphans_go_to_init(void)
{
    for (int i = 0; i < 2 * NPROC; i++) {
        int pid = fork_patiently();

        if (pid == 0) {
            fork_patiently();
            exit(0);
        }
        CHECK(wait(NULL) == pid);
    }
    CHECK(wait(NULL) == -1);
}

static void linger(int how)
{
    if (how == 0)
        sleep(__INT_MAX__);
    if (how == 1) {
        spawn(wait_for_end_of_pipe, 0);
        wait(NULL);
    }
    spin(0);
}

// Three sleep, wait and spin; more spin, so that every hart must be preempted.
static void kill_anywhere(void)
{
    int count = 3 + hartcount();
    int pids[3 + KERNEL_MAX_HARTS] = {0};

    CHECK(pipe(ends) == 0);
    for (int i = 0; i < count; i++)
        pids[i] = spawn(linger, i);
    sleep(1);
    while (info_of(pids[0]).state != PROC_INFO_SLEEPING)
        yield();
    kill_children(pids, count);
    CHECK(kill(pids[0]) == -1 && kill(0) == -1 && kill(-1) == -1 && kill(__INT_MAX__) == -1);
    CHECK(kill(1) == -1 && info_of(1).state != PROC_INFO_ZOMBIE);
}

static void kill_self(UNUSED int argument)
{
    kill(getpid());
}

static void killed_by_itself(void)
{
    CHECK(status_of(kill_self, 0) == -1);
}

static void exec_printer(int count)
{
    char *argv[MAXARG + 1] = {"conform", "-print", "", "two words"};

    for (int i = 4; i < count; i++)
        argv[i] = "x";
    CHECK(close(1) == 0 && open("out", O_CREATE | O_TRUNC | O_WRONLY) == 1);
    CHECK(exec("/conform", argv) == -1);
}

static void exec_arguments(void)
{
    CHECK(status_of(exec_printer, 5) == 5 && file_holds("out", ",two words,x,"));
    CHECK(status_of(exec_printer, MAXARG - 1) == MAXARG - 1);
    CHECK(status_of(exec_printer, MAXARG) == 0 && unlink("out") == 0);
}

static void exec_failures(void)
{
    char *argv[] = {"conform", "-print", NULL, NULL};

    make_file("text", "not a program");
    CHECK(exec("missing", argv) == -1 && exec("text", argv) == -1);
    CHECK(exec(".", argv) == -1 && exec("/console", argv) == -1);
    for (int i = 0; i < BAD_ADDRESSES; i++) {
        argv[2] = bad_address(i);
        CHECK(exec("/conform", argv) == -1 && exec("/conform", bad_address(i)) == -1);
    }
    memset(buffer, 'x', 2 * PAGE); // more than the stack holds
    argv[2] = buffer;
    CHECK(exec("/conform", argv) == -1 && unlink("text") == 0);
}

static void clock_ticks(void)
{
    int ticks = uptime();
    uint64 start = clockns();

    CHECK(sleep(0) == 0 && sleep(-5) == 0 && sleep(3) == 0);
    CHECK(uptime() - ticks >= 3 && clockns() - start >= 200000000);
}

static void call_numbers(void)
{
    const long unknown[] = {0, 24, 63, -1, 100000};

    CHECK(raw_call(11, 0, 0, 0, 0) == getpid());
    for (uint i = 0; i < COUNT(unknown); i++)
        CHECK(raw_call(unknown[i], 0, 0, 0, 0) == -1);
}

const struct test_case process_cases[] = {
    CASE(exit_statuses),    CASE(wait_with_bad_address), CASE(fork_copies_memory),
    CASE(process_limit),    CASE(orphans_go_to_init),    CASE(kill_anywhere),
    CASE(killed_by_itself), CASE(exec_arguments),        CASE(exec_failures),
    CASE(clock_ticks),      CASE(call_numbers),          {0},
};
