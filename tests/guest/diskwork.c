// diskwork STEPS: changes the disk in a fixed way, and prints "done N" after each step, so that a
// test which cuts the power knows what must be there. test_crash.py has the same recipe.
#include "tests/guest/support.h"

#define KEPT_STEPS 4 // a step's directory is removed this many steps later

static char bytes[40 * 1024];

static const char *path(int step, const char *name)
{
    static char paths[2][32];
    static int turn;

    turn = !turn;
    snprintf(paths[turn], sizeof(paths[turn]), "s%d/%s", step, name);
    return paths[turn];
}

static void take_step(int step, int journal)
{
    int size = 1 + step * 9973 % (int)sizeof(bytes);

    for (int i = 0; i < size; i++)
        bytes[i] = (char)((i + step) % 251);
    CHECK(mkdir(path(step, "")) == 0);

    int fd = open(path(step, "new"), O_CREATE | O_WRONLY);
    CHECK(write(fd, bytes, size) == size && close(fd) == 0);
    CHECK(link(path(step, "new"), path(step, "data")) == 0);
    CHECK(unlink(path(step, "new")) == 0);
    CHECK(write(journal, &step, sizeof(step)) == sizeof(step));
    if (step >= KEPT_STEPS) {
        CHECK(unlink(path(step - KEPT_STEPS, "data")) == 0);
        CHECK(unlink(path(step - KEPT_STEPS, "")) == 0);
    }
}

int main(int argc, char *argv[])
{
    CHECK(argc == 2);

    int steps = atoi(argv[1]);
    int journal = open("steps", O_CREATE | O_WRONLY);
    int orphan = open("orphan", O_CREATE | O_WRONLY);

    CHECK(write(orphan, bytes, 20000) == 20000 && unlink("orphan") == 0);
    for (int step = 0; step < steps; step++) {
        take_step(step, journal);
        printf("done %d\n", step);
    }
    return 0;
}
