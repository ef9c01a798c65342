// Has the kernel commit a memory bug on a scratch cache, to show how it is reported.
#include "kernel/abi/slabbug.h"
#include "user/lib/usage.h"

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

static const char *make_usage(void)
{
    static char usage[1024] = "usage: slabbug KIND";

    for (int kind = 0; kind < SLABBUG_KINDS; kind++)
        snprintf(usage + strlen(usage), sizeof(usage) - strlen(usage), "\n  %-15s %s",
                 kinds[kind].name, kinds[kind].deed);
    return usage;
}

int main(int argc, char *argv[])
{
    const char *usage = make_usage();
    int kind = 0;

    answer_help(argc, argv, usage);
    if (argc != 2)
        die("name one kind of bug\n%s", usage);
    while (strcmp(argv[1], kinds[kind].name) != 0) {
        if (++kind == SLABBUG_KINDS)
            die("unknown kind '%s'\n%s", argv[1], usage);
    }
    printf("slabbug: the kernel will now %s\n", kinds[kind].deed);

    int result = slabbug(kind);

    if (result == SLABBUG_NEEDS_TWO_HARTS)
        die("%s needs two harts: boot with CPUS=2 or more", kinds[kind].name);
    if (result == SLABBUG_NEEDS_CONSENT)
        die("refused, since it stops the kernel: boot with BOOTARGS=slabbug_panic=1");
    if (result < 0)
        die("out of memory for the scratch cache");
}
