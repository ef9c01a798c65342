// probe WHAT HARTS: makes the probe kernel's extra call on that many harts at once.
#include "tests/kernel/probe.h"
#include "tests/guest/support.h"

static int what;

static void probe_on(int hart)
{
    CHECK(setaffinity(1U << hart) == 0 && raw_call(SYS_probe, what, 0, 0, 0) == 0);
}

int main(int argc, char *argv[])
{
    CHECK(argc == 3);
    what = atoi(argv[1]);
    in_parallel(probe_on, atoi(argv[2]));
}
