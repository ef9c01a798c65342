// Races the caches against kalloc() in a ported xv6. `hartslab plot` draws the lines it prints.

#include "slab_user.h"

#include "kernel/param.h"
#include "slab_result_line.h"

#define ALLOCATORS (SLABBENCH_PERCPU + 1)

static const char *const allocators[ALLOCATORS] = {"kalloc", "locked", "percpu"};

static const char *const failures[] = {
    [SLABBENCH_TOO_FEW_HARTS] = "there are not that many harts free",
    [SLABBENCH_BUSY] = "another run is under way",
    [SLABBENCH_NO_MEMORY] = "out of memory",
    [SLABBENCH_DAMAGED] = "an object was overwritten",
};

static __attribute__((noreturn)) void usage(void)
{
    fprintf(2, "usage: slabbench [-a kalloc|locked|percpu] [-j HARTS] [-s SIZE] [-b BATCH] [-t MS] "
               "[-r REPEATS] [-m]\n"
               "Each hart allocates BATCH (16) objects of SIZE (504) bytes and frees them, for MS "
               "(100).\nWithout -a and -j, each allocator runs on one hart, then two, and so on.\n"
               "The lines are always those of -m, for `hartslab plot`.\n");
    exit(2);
}

static unsigned long number(const char *option, const char *text, int least, int most)
{
    const char *end = text;
    int value = 0;

    for (; *end >= '0' && *end <= '9' && value <= most; end++)
        value = 10 * value + (*end - '0');
    if (*end || value < least || value > most) {
        fprintf(2, "slabbench: %s must be from %d to %d, not '%s'\n", option, least, most, text);
        exit(2);
    }
    return value;
}

static unsigned long allocator_called(const char *name)
{
    for (unsigned long i = 0; i < ALLOCATORS; i++)
        if (strcmp(name, allocators[i]) == 0)
            return i;
    usage();
}

static void print_line(const struct slabbench_run *run)
{
    static struct result_line line;
    const struct slabbench_case *asked = &run->asked;
    struct result_case ran = {"batch", allocators[asked->allocator], asked->harts, asked->size,
                              asked->batch};

    result_start(&line, "slabbench", &ran, run->pairs, run->ns);
    if (asked->allocator != SLABBENCH_KALLOC) { // whose locks nothing counts
        result_add(&line, "locks", run->locks);
        result_add(&line, "contended", run->contended);
    }
    result_add_if_known(&line, "peak_pages", run->peak_pages);
    printf("%s\n", line.text);
}

// Returns 0, or the status that says why the run failed.
static int run_once(const struct slabbench_case *asked)
{
    int failure = 0, status;

    for (unsigned long hart = 0; hart < asked->harts && !failure; hart++) {
        int child = fork();

        if (child == 0) {
            struct slabbench_run run = {.asked = *asked};

            status = (int)slab_call(SYS_slabbench, &run);
            if (status == SLABBENCH_TOTALS)
                print_line(&run);
            exit(status == SLABBENCH_NOT_LAST ? 0 : status);
        }
        failure = child < 0 ? SLABBENCH_NO_MEMORY : 0;
    }
    while (wait(&status) >= 0)
        failure = failure ? failure : status;
    return failure;
}

int main(int argc, char *argv[])
{
    struct slabbench_case asked = {.size = 504, .batch = 16, .ms = 100};
    unsigned long harts = 0, repeats = 3, first = 0, last = ALLOCATORS - 1;

    for (int i = 1; i < argc; i++) {
        const char *option = argv[i];

        if (strcmp(option, "-m") == 0)
            continue;
        if (++i == argc) {
            usage();
        } else if (strcmp(option, "-a") == 0) {
            first = last = allocator_called(argv[i]);
        } else if (strcmp(option, "-j") == 0) {
            harts = number(option, argv[i], 1, NCPU);
        } else if (strcmp(option, "-s") == 0) {
            asked.size = number(option, argv[i], sizeof(void *), SLABBENCH_MAX_SIZE);
        } else if (strcmp(option, "-b") == 0) {
            asked.batch = number(option, argv[i], 1, SLABBENCH_MAX_BATCH);
        } else if (strcmp(option, "-t") == 0) {
            asked.ms = number(option, argv[i], 1, SLABBENCH_MAX_MS);
        } else if (strcmp(option, "-r") == 0) {
            repeats = number(option, argv[i], 1, 100);
        } else {
            usage();
        }
    }
    for (asked.harts = harts ? harts : 1; asked.harts <= (harts ? harts : NCPU); asked.harts++) {
        for (unsigned long run = 0; run < repeats * (last - first + 1); run++) {
            asked.allocator = first + run % (last - first + 1);

            int failure = run_once(&asked);

            if (failure == SLABBENCH_TOO_FEW_HARTS && !harts && run == 0)
                exit(0);
            if (failure) {
                fprintf(2, "slabbench: %s\n", failure > 0 ? failures[failure] : "the call failed");
                exit(1);
            }
        }
    }
    exit(0);
}
