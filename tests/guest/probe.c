// probe WHAT HARTS: makes the probe kernel's extra call on that many harts at once.
#include "tests/kernel/probe.h"
#include "tests/guest/raw_call.h"
#include "user/hartslab.h"

int main(int argc, char *argv[])
{
    int status, failed = 0;

    if (argc != 3)
        die("usage: probe WHAT HARTS");
    for (int hart = 0; hart < atoi(argv[2]); hart++) {
        int child = fork();

        if (child < 0)
            die("cannot fork");
        if (child == 0)
            exit(setaffinity(1U << hart) < 0 || raw_call(SYS_probe, atoi(argv[1]), 0, 0) != 0);
    }
    while (wait(&status) >= 0)
        failed |= status;
    return failed;
}
