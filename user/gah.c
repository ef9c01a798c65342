// gah DIR N: in its turn, creates N files in DIR, and holds them open until it is killed.
#include <limits.h>

#include "kernel/fcntl.h"
#include "kernel/param.h"
#include "user/hartslab.h"
#include "user/lib/relay.h"

int main(int argc, char **argv)
{
    char path[MAXPATH];

    if (argc != 3)
        die("usage: gah DIR N");
    int count = (int)number_argument("N", argv[2], 0, NOFILE - 3); // three are open already

    printf("%d\n", getpid());
    relay_wait();
    for (int i = 0; i < count; i++) {
        // Every gah uses the same names, so that many runs do not fill the disk.
        if (snprintf(path, sizeof(path), "%s/gah%d", argv[1], i) >= MAXPATH ||
            open(path, O_RDWR | O_CREATE) < 0)
            die("cannot create %s: no such directory, or the disk or memory is full", path);
    }
    relay_pass();
    for (;;)
        sleep(INT_MAX);
}
