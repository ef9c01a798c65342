// oak [end]: in its turn, kills the process whose pid came before the word Ok.
#include "user/hartslab.h"
#include "user/lib/process.h"
#include "user/lib/relay.h"

int main(int argc, char **argv)
{
    if (argc > 2 || (argc == 2 && strcmp(argv[1], "end") != 0))
        die("usage: oak [end]");
    if (argc < 2)
        printf("%d\n", getpid());

    // The victim may be gone already: it may be another oak. If not, the next stage's turn comes
    // only once the victim's files are closed, so that a dump there does not depend on timing.
    int victim = relay_wait();
    if (victim > 1 && kill(victim) == 0) {
        while (!process_has_ended(victim))
            yield();
    }
    relay_pass();
}
