#include "tools/simulator/settings.h"

#include "kernel/param.h"
#include "tools/simulator/model.h"
#include "tools/simulator/moves.h"
#include "user/hartslab.h"

#define MOST_COST      1000000
#define LEAST_MIB      32
#define MOST_MIB       8192
#define MOST_CACHE_KIB 65536

struct settings settings = {.nodes = 1, .bootargs = "debug=0", .lines = -1};

static const struct cost {
    const char *name;
    uint64_t *value;
    uint64_t least, most;
} cost_table[] = {
    {"instruction", &costs.instruction, 1, MOST_COST},
    {"hit", &costs.hit, 0, MOST_COST},
    {"miss", &costs.miss, 0, MOST_COST},
    {"transfer", &costs.transfer, 0, MOST_COST},
    {"node", &costs.node, 0, MOST_COST},
    {"atomic", &costs.atomic, 0, MOST_COST},
    {"wake", &costs.wake, 0, MOST_COST},
    {"cache_kib", &costs.cache_kib, 1, MOST_CACHE_KIB},
    {0},
};

void print_costs(void)
{
    for (const struct cost *cost = cost_table; cost->name; cost++)
        printf("%s=%lu%s", cost->name, *cost->value, cost[1].name ? "," : "\n");
}

static void print_usage(void)
{
    printf("usage: hartslab simulate [OPTION...] [SLABBENCH'S OPTION...]\n"
           "Runs slabbench on a simulated machine of 1 to 64 harts. A cycle is a nanosecond.\n"
           "  --costs NAME=N,...  change some of the model's costs, which are:\n      ");
    print_costs();
    printf("  --lines N           name the N things that moved most (3; with -m, none)\n"
           "  --nodes N           NUMA nodes, which share out the harts and the memory (1)\n"
           "  --mem SIZE          memory, as in 512M (128M, and 16M more for each hart)\n"
           "  --bootargs 'A=B'    the kernel's boot arguments, such as pmm=bestfit\n"
           "  --trace FILE        a recorded trace, for the workload replay\n"
           "Here slabbench's defaults are -j 1,2,4,16 -n 2048 -r 1.\n"
           "Its workloads of system calls cannot be simulated.\n\n");
}

static void set_costs(char *text)
{
    for (char *value; (value = strsep(&text, ", "));) {
        const char *name = strsep(&value, "=");
        const struct cost *cost = cost_table;

        while (cost->name && strcmp(cost->name, name) != 0)
            cost++;
        if (!cost->name)
            die("unknown cost '%s'; --help lists them", name);
        *cost->value = number_argument(name, value ? value : "", cost->least, cost->most);
    }
    if (costs.cache_kib & (costs.cache_kib - 1))
        die("cache_kib must be a power of two, not %lu", costs.cache_kib);
}

static uint64 parse_mib(const char *text)
{
    char *unit;
    uint64 count = strtoul(text, &unit, 10);
    bool is_gib = strcasecmp(unit, "G") == 0, is_mib = !*unit || strcasecmp(unit, "M") == 0;
    uint64 mib = is_gib ? count * 1024 : count;

    if ((!is_gib && !is_mib) || count > MOST_MIB || mib < LEAST_MIB || mib > MOST_MIB)
        die("--mem must be a size from %dM to %dG, not '%s'", LEAST_MIB, MOST_MIB / 1024, text);
    return mib;
}

static void add_bootargs(const char *text)
{
    size_t used = strlen(settings.bootargs), room = sizeof(settings.bootargs) - used;

    if ((size_t)snprintf(settings.bootargs + used, room, " %s", text) >= room)
        die("the boot arguments are longer than %d bytes", BOOTARGS_BYTES - 1);
}

static void set(const char *name, char *value)
{
    if (strcmp(name, "--costs") == 0)
        set_costs(value);
    else if (strcmp(name, "--lines") == 0)
        settings.lines = (int)number_argument(name, value, 0, MOST_NAMED);
    else if (strcmp(name, "--nodes") == 0)
        settings.nodes = number_argument(name, value, 1, KERNEL_MAX_NODES);
    else if (strcmp(name, "--mem") == 0)
        settings.memory_mib = parse_mib(value);
    else if (strcmp(name, "--script") == 0) // what `hartslab simulate` makes of --trace
        settings.script = strdup(value);
    else if (strcmp(name, "--bootargs") == 0)
        add_bootargs(value);
    else
        die("unknown option '%s'; --help lists them", name);
}

int take_settings(int argc, char *argv[])
{
    int kept = 1;

    if (argc < 3)
        die("the first two arguments must be the guests; run it through hartslab simulate");
    settings.guest = argv[1];
    settings.wide_guest = argv[2];
    for (int i = 3; i < argc; i++) {
        char *value = argv[i];
        bool is_help = strcmp(value, "-h") == 0 || strcmp(value, "--help") == 0;

        if (is_help)
            print_usage(); // and slabbench prints its own
        if (is_help || strncmp(value, "--", 2) != 0) {
            argv[kept++] = value;
            continue;
        }

        const char *name = strsep(&value, "=");

        if (!value && i + 1 < argc)
            value = argv[++i];
        set(name, value ? value : (char[]){""});
    }
    return kept;
}
