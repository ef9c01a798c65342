// kill PID...: ends processes.
#include <limits.h>

#include "user/hartslab.h"

int main(int argc, char **argv)
{
    int status = 0;

    if (argc < 2)
        die("usage: kill PID...");
    for (int i = 1; i < argc; i++) {
        if (kill((int)number_argument("PID", argv[i], 1, INT_MAX)) < 0) {
            warn("there is no process %s that may be killed", argv[i]);
            status = 1;
        }
    }
    return status;
}
