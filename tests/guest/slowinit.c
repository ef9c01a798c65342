// Stands in for /init, and waits for no orphan until many more than NPROC have exited.
#include "tests/guest/support.h"

#define ORPHANS (3 * NPROC)

// Even ones are zombies before their parent exits, and odd ones outlive it.
static void leave_orphan(int number)
{
    int parent_lives[2];

    if (number % 2 == 0) {
        int child = spawn(exit_with, number);

        while (info_of(child).state != PROC_INFO_ZOMBIE)
            yield();
    } else if (pipe(parent_lives) == 0 && fork() == 0) {
        await_close(parent_lives);
        exit(number);
    }
}

static void leave_orphans(UNUSED int argument)
{
    for (int number = 0; number < ORPHANS; number++) {
        int ends[2];

        CHECK(pipe(ends) == 0);
        spawn(leave_orphan, number);
        await_close(ends); // until both have exited
        join(1);
    }
    exit(ORPHANS);
}

int main(void)
{
    static bool seen[ORPHANS + 1];
    int done[2], status;

    mknod("console", 1, 0);
    dup(dup(open("console", O_RDWR)));
    CHECK(pipe(done) == 0);
    spawn(leave_orphans, 0);
    await_close(done);
    for (int i = 0; i <= ORPHANS; i++) {
        CHECK(wait((int *)-1) == -1);
        CHECK(wait(&status) > 1 && status >= 0 && status <= ORPHANS && !seen[status]);
        seen[status] = true;
    }
    CHECK(wait(NULL) == -1);
    printf("slowinit: heard of all %d orphans\n", ORPHANS);
    poweroff(0);
}
