// A program to copy: it times something of its own, and prints lines that `hartslab plot` draws.
//
//     make -s run DEBUG=0 USER_EXTRA=bench/examples/guest/pipesize.c CMD=pipesize > pipe.log
//     bin/hartslab plot pipe.log
#include "user/hartslab.h"

#define TRIPS 2000

int main(void)
{
    static char bytes[256];
    int ends[2];

    if (pipe(ends) < 0)
        die("cannot make a pipe");
    // The size has several values, so it goes on the plot's x axis.
    for (int size = 1; size <= (int)sizeof(bytes); size *= 4) {
        uint64 start = clockns();

        for (int trip = 0; trip < TRIPS; trip++)
            if (write(ends[1], bytes, size) != size || read(ends[0], bytes, size) != size)
                die("the pipe failed");
        print_result(&(struct measurement){.workload = "pipe-trip",
                                           .variant = "one-process",
                                           .size = size,
                                           .operations = TRIPS,
                                           .ns = clockns() - start});
    }
    return 0;
}
