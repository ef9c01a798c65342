// poweroff [STATUS]: stops the machine. QEMU fails unless the status is 0.
#include "user/hartslab.h"

int main(int argc, char **argv)
{
    if (argc > 2)
        die("usage: poweroff [STATUS]");
    poweroff(argc == 2 ? (int)number_argument("STATUS", argv[1], 0, 255) : 0);
    die("the machine is still on");
}
