// Has the kernel commit a memory bug on a scratch cache, to show how it is reported.
#include "kernel/abi/slabbug.h"
#include "user/hartslab.h"

static const struct {
    const char *name;
    const char *deed;
} kinds[SLABBUG_KINDS] = {
    [SLABBUG_OVERFLOW] = {"overflow", "write one byte past the end of an object"},
    [SLABBUG_UNDERFLOW] = {"underflow", "write one byte before the start of an object"},
    [SLABBUG_USE_AFTER_FREE] = {"use-after-free", "write to an object after freeing it"},
    [SLABBUG_DOUBLE_FREE] = {"double-free", "free an object twice"},
    [SLABBUG_REMOTE_DOUBLE_FREE] = {"remote-free", "free an object in another hart's magazine"},
    [SLABBUG_WRONG_CACHE] = {"wrong-cache", "free an object to a cache that it is not from"},
    [SLABBUG_INNER_POINTER] = {"inner-pointer", "free a pointer into the middle of an object"},
    [SLABBUG_STRAY_POINTER] = {"stray-pointer", "free memory that was never allocated"},
    [SLABBUG_LEAK] = {"leak", "destroy a cache that has a live object"},
    [SLABBUG_BROKEN_LINK] = {"broken-link", "overwrite a link of a free list, and panic"},
};

// Returns `status`. Help that was asked for is no error, and goes to standard output.
static int usage(int status)
{
    int fd = status ? 2 : 1;

    fprintf(fd, "usage: slabbug KIND\n");
    for (int kind = 0; kind < SLABBUG_KINDS; kind++)
        fprintf(fd, "  %-15s %s\n", kinds[kind].name, kinds[kind].deed);
    return status;
}

static void commit(int kind)
{
    printf("slabbug: the kernel will now %s\n", kinds[kind].deed);

    int result = slabbug(kind);

    if (result == SLABBUG_NEEDS_TWO_HARTS)
        die("%s needs two harts: boot with CPUS=2 or more", kinds[kind].name);
    if (result == SLABBUG_NEEDS_CONSENT)
        die("refused, since it stops the kernel: boot with BOOTARGS=slabbug_panic=1");
    if (result < 0)
        die("out of memory for the scratch cache");
}

int main(int argc, char *argv[])
{
    if (argc != 2) {
        warn("name one kind of bug");
        return usage(1);
    }
    if (strcmp(argv[1], "-h") == 0 || strcmp(argv[1], "--help") == 0)
        return usage(0);
    for (int kind = 0; kind < SLABBUG_KINDS; kind++) {
        if (strcmp(argv[1], kinds[kind].name) == 0) {
            commit(kind);
            return 0;
        }
    }
    warn("unknown kind '%s'", argv[1]);
    return usage(1);
}
