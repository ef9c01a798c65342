// Turns the allocator's log on or off in a ported xv6.

#include "kernel/types.h"

#include "user/user.h"

int main(int argc, char *argv[])
{
    if (argc > 1) {
        fprintf(2, "usage: %s\n", argv[0]);
        exit(2);
    }
    exit(debugswitch() < 0);
}
