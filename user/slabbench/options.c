// slabbench's command line.
#include "kernel/slab_param.h"
#include "user/slabbench/slabbench.h"

#define MAX_REPEATS 1000
#define BIT(n)      (1U << (n))
#define BY_POLICY   (BIT(BENCH_PERCPU) | BIT(BENCH_LOCKED))

const char *const allocator_names[BENCH_ALLOCATORS + 1] = {
    [BENCH_PERCPU] = "percpu", [BENCH_LOCKED] = "locked",           [BENCH_PAGE] = "page",
    [BENCH_BITMAP] = "bitmap", [BENCH_PERCPU_CALL] = "percpu-call",
};

// In the order of enum bench_feature's bits.
static const char *const feature_names[] = {"random", "encode", "debug", NULL};

static const char usage[] =
    "usage: slabbench [-w WORKLOAD] [-a ALLOCATOR] [-j HARTS] [-s SIZE] [-b BATCH] [-n PAIRS]\n"
    "                 [-r REPEATS] [-m] [-t MS] [-M MAGAZINE] [-f FEATURE] [-l]\n"
    "  -w  batch (the default), remote, mixed, open, pipe or fork\n"
    "  -a  percpu, locked, page, bitmap or percpu-call, or a list: percpu,locked\n"
    "  -j  harts, or a list: 1,2,4 (default: from one to all)\n"
    "  -s  bytes in an object; for mixed, in the largest (504)\n"
    "  -b  objects held at once; for remote and mixed, handed over at once (16)\n"
    "  -n  pairs for each hart (default: as many as take -t)\n"
    "  -t  milliseconds that a run should last (150)\n"
    "  -r  repeats (3; with -m, 1)\n"
    "  -m  a key=value line for each repeat, instead of the table\n"
    "  -M  objects in a magazine; 0 leaves only the active slab\n"
    "  -f  cache features: random, encode or debug, or a list\n"
    "  -l  time each call, and show percentiles\n";

// Cuts the next item off a list such as "a,b". Gives NULL after the last.
static char *next_item(char **list)
{
    char *item = *list, *comma = item ? strchr(item, ',') : NULL;

    if (comma)
        *comma++ = '\0';
    *list = comma;
    return item;
}

static unsigned parse_names(const char *what, char *list, const char *const names[])
{
    unsigned bits = 0;

    for (char *item; (item = next_item(&list));) {
        unsigned i = 0;

        while (names[i] && strcmp(names[i], item) != 0)
            i++;
        if (!names[i])
            die("unknown %s '%s'; slabbench -h lists them", what, item);
        bits |= BIT(i);
    }
    return bits;
}

static unsigned parse_hart_counts(char *list)
{
    unsigned bits = 0;

    for (char *item; (item = next_item(&list));)
        bits |= BIT(number_argument("-j (harts)", item, 1, hartcount()));
    return bits;
}

static const struct workload *parse_workload(const char *name)
{
    for (const struct workload *workload = workloads; workload->name; workload++)
        if (strcmp(workload->name, name) == 0)
            return workload;
    die("unknown workload '%s'; slabbench -h lists them", name);
}

static void set_option(struct options *options, char letter, char *value)
{
    struct bench_request *request = &options->request;

    switch (letter) {
    case 'w':
        options->workload = parse_workload(value);
        break;
    case 'a':
        options->allocators = parse_names("allocator", value, allocator_names);
        options->allocators_named = true;
        break;
    case 'j':
        options->hart_counts = parse_hart_counts(value);
        break;
    case 's':
        request->size = number_argument("-s (size)", value, 1, (uint64)SLAB_MAX_OBJECT_SIZE);
        break;
    case 'b':
        request->batch = number_argument("-b (batch)", value, 1, BENCH_MAX_BATCH);
        break;
    case 'n':
        request->pairs = number_argument("-n (pairs)", value, 1, BENCH_MAX_PAIRS);
        break;
    case 'r':
        options->repeats = number_argument("-r (repeats)", value, 1, MAX_REPEATS);
        break;
    case 't':
        options->milliseconds = number_argument("-t (milliseconds)", value, 1, 3600000);
        break;
    case 'M':
        request->magazine = (int)number_argument("-M (magazine)", value, 0, SLAB_MAX_MAGAZINE);
        break;
    default:
        request->features = parse_names("feature", value, feature_names);
    }
}

// Keeps only the allocators in `able`. One that the user named cannot be dropped in silence.
static void restrict_allocators(struct options *options, unsigned able, const char *to_do)
{
    for (unsigned i = 0; options->allocators_named && i < BENCH_ALLOCATORS; i++)
        if (options->allocators & ~able & BIT(i))
            die("allocator '%s' does not work with %s", allocator_names[i], to_do);
    options->allocators &= able;
}

static void check_combination(struct options *options)
{
    struct bench_request *request = &options->request;

    request->workload = options->workload->kind;
    if (request->workload == BENCH_SYSTEM_CALLS) {
        if (request->latency || request->features || request->magazine >= 0)
            die("-l, -f and -M do not work with workload '%s'", options->workload->name);
        restrict_allocators(options, BY_POLICY, "a system call workload");
        request->batch = 1;
    }
    if (request->latency)
        restrict_allocators(options, BY_POLICY, "-l");
    if (request->features || request->magazine >= 0)
        restrict_allocators(options, BY_POLICY | BIT(BENCH_PERCPU_CALL), "-f or -M");
}

void parse_options(int argc, char *argv[], struct options *options)
{
    unsigned harts = hartcount();

    *options = (struct options){
        .workload = workloads,
        .request = {.size = 504, .batch = 16, .magazine = -1},
        .allocators = BY_POLICY | BIT(BENCH_PAGE) | BIT(BENCH_BITMAP),
        .hart_counts = harts <= 4 ? BIT(harts + 1) - BIT(1) : BIT(1) | BIT(2) | BIT(4) | BIT(harts),
        .milliseconds = 150,
    };
    for (int i = 1; i < argc; i++) {
        char *word = argv[i];

        if (strcmp(word, "-h") == 0 || strcmp(word, "--help") == 0) {
            printf("%s", usage);
            exit(0);
        } else if (strcmp(word, "-m") == 0) {
            options->machine_readable = true;
        } else if (strcmp(word, "-l") == 0) {
            options->request.latency = 1;
        } else if (word[0] != '-' || !word[1] || !strchr("wajsbnrtMf", word[1])) {
            die("unknown option '%s'; slabbench -h lists them", word);
        } else if (!word[2] && i + 1 == argc) {
            die("option %s needs a value", word);
        } else {
            set_option(options, word[1], word[2] ? word + 2 : argv[++i]);
        }
    }
    if (!options->repeats)
        options->repeats = options->machine_readable ? 1 : 3;
    check_combination(options);
}
