// sleep TICKS: waits. A tick is 100 ms, as in the system call.
#include <limits.h>

#include "user/hartslab.h"

int main(int argc, char **argv)
{
    if (argc != 2)
        die("usage: sleep TICKS (ten to a second)");
    return sleep((int)number_argument("TICKS", argv[1], 0, INT_MAX)) < 0;
}
