// diskwork STEPS: changes the disk in a fixed way, and prints "done N" after each step, so that a
// test which cuts the power knows what must be there. test_crash.py has the same recipe.
#include "kernel/fcntl.h"
#include "user/hartslab.h"

#define KEPT_STEPS 4 // a step's directory is removed this many steps later

static char bytes[40 * 1024];

static void must(bool ok, const char *what)
{
    if (!ok)
        die("cannot %s", what);
}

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
    must(mkdir(path(step, "")) == 0, "make a directory");

    int fd = open(path(step, "new"), O_CREATE | O_WRONLY);
    must(write(fd, bytes, size) == size && close(fd) == 0, "write a file");
    must(link(path(step, "new"), path(step, "data")) == 0, "link");
    must(unlink(path(step, "new")) == 0, "unlink");
    must(write(journal, &step, sizeof(step)) == sizeof(step), "append");
    if (step >= KEPT_STEPS) {
        must(unlink(path(step - KEPT_STEPS, "data")) == 0, "remove a file");
        must(unlink(path(step - KEPT_STEPS, "")) == 0, "remove a directory");
    }
}

int main(int argc, char *argv[])
{
    must(argc == 2, "run without a number of steps");

    int steps = atoi(argv[1]);
    int journal = open("steps", O_CREATE | O_WRONLY);
    int orphan = open("orphan", O_CREATE | O_WRONLY);

    must(write(orphan, bytes, 20000) == 20000 && unlink("orphan") == 0, "make an orphan");
    for (int step = 0; step < steps; step++) {
        take_step(step, journal);
        printf("done %d\n", step);
    }
    return 0;
}
