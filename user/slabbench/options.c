// slabbench's command line.
#include "user/slabbench/slabbench.h"

#define MAX_REPEATS 1000

struct options options;

static const char usage[] =
    "usage: slabbench [-w WORKLOAD] [-a ALLOCATOR] [-j HARTS] [-s SIZE] [-b BATCH]\n"
    "                 [-n PAIRS] [-t MS] [-r REPEATS] [-m] [-k] [-H] [-l] [-S] [-L]\n"
    "                 [-M MAGAZINE] [-D DEPOT] [-P PAGES] [-F FREE_SET] [-f FEATURE]\n"
    "-w, -a, -j, -s, -b, -M, -D, -P, -F and -f take lists, as in -j 1,2,4.\n"
    "  -w  workload (default: an easy one and the hard ones; with -m or -l, the first)\n"
    "  -a  allocator\n"
    "  -j  harts (default: from one to all)\n"
    "  -s  bytes in an object; where there are many sizes, in the largest\n"
    "  -b  objects held at once, or handed to another hart at once\n"
    "  -n  pairs for each hart (default: as many as take -t)\n"
    "  -t  milliseconds that a run should last (150, or less if there are many)\n"
    "  -r  repeats (3; with -m, 1)\n"
    "  -m  a key=value line for each repeat, instead of tables\n"
    "  -k  keep going when an allocator cannot hold a case\n"
    "  -H  count what runs under the busiest shared lock, in a run of its own\n"
    "  -l  time each call, and show percentiles\n"
    "  -S  show the share of allocations that each layer served\n"
    "  -L  list the allocators and workloads\n"
    "These tune a cache. An allocator that lacks the thing runs once, as it is.\n"
    "  -M  objects in a magazine; 0 leaves only the active slab\n"
    "  -D  a hart keeps up to this many 64 KiB of empty slabs; with 0, all harts\n"
    "      share one partial list\n"
    "  -P  pages in a slab\n"
    "  -F  how a slab knows its free objects: bits or list\n"
    "  -f  cache features: random, encode or debug\n";

// Cuts the next item off a text such as "a,b". Gives NULL after the last.
static char *next_item(char **text)
{
    char *item = *text, *comma = item ? strchr(item, ',') : NULL;

    if (comma)
        *comma++ = '\0';
    *text = comma;
    return item;
}

static void list_add(struct list *list, uint64 item)
{
    unsigned at = 0;

    while (at < list->count && list->items[at] < item)
        at++;
    if (at < list->count && list->items[at] == item)
        return;
    if (list->count == MAX_LIST)
        die("a list can have at most %d items", MAX_LIST);
    memmove(&list->items[at + 1], &list->items[at], (int)((list->count++ - at) * sizeof(item)));
    list->items[at] = item;
}

static void parse_names(struct list *list, char *text, const struct catalog *catalog)
{
    list->count = 0;
    for (char *item; (item = next_item(&text));) {
        unsigned place = catalog_find(catalog, item);

        if (place == catalog->count && catalog == &workloads && strcmp(item, "replay") == 0)
            die("workload 'replay' needs a trace: give make TRACE=FILE, or hartslab --trace FILE");
        if (place == catalog->count)
            die("unknown %s '%s'; slabbench -h lists them", catalog->kind, item);
        list_add(list, place);
    }
}

static void parse_numbers(struct list *list, char *text, const char *what, uint64 least,
                          uint64 most)
{
    list->count = 0;
    for (char *item; (item = next_item(&text));)
        list_add(list, number_argument(what, item, least, most));
}

static void parse_setting(enum bench_setting setting, char *text)
{
    const struct setting_name *name = &setting_names[setting];
    const struct bench_setting_rule *rule = &bench_setting_rules[setting];
    struct list *list = &options.settings[setting];
    struct text what = text_of("-%c (%s)", name->letter, name->key);

    if (!name->words) {
        parse_numbers(list, text, what.characters, rule->least, rule->most);
        return;
    }
    *list = (struct list){0};
    for (char *item; (item = next_item(&text));) {
        unsigned place = 0;

        while (name->words[place] && strcmp(name->words[place], item) != 0)
            place++;
        if (!name->words[place])
            die("%s has no value '%s'; slabbench -h lists them", what.characters, item);
        if (setting == BENCH_FEATURES) // all that are named make one value
            *list = (struct list){1, {list->items[0] | 1U << place}};
        else
            list_add(list, place);
    }
}

static void set_option(char letter, char *value)
{
    switch (letter) {
    case 'w':
        parse_names(&options.workloads, value, &workloads);
        break;
    case 'a':
        parse_names(&options.allocators, value, &allocators);
        options.allocators_named = true;
        break;
    case 'j':
        parse_numbers(&options.harts, value, "-j (harts)", 1, hartcount());
        break;
    case 's':
        parse_numbers(&options.sizes, value, "-s (size)", 1, (uint64)SLAB_MAX_OBJECT_SIZE);
        break;
    case 'b':
        parse_numbers(&options.batches, value, "-b (batch)", 1, BENCH_MAX_BATCH);
        break;
    case 'n':
        options.pairs = number_argument("-n (pairs)", value, 1, BENCH_MAX_PAIRS);
        break;
    case 'r':
        options.repeats = number_argument("-r (repeats)", value, 1, MAX_REPEATS);
        break;
    case 't':
        options.milliseconds = number_argument("-t (milliseconds)", value, 1, 3600000);
        break;
    default:
        for (enum bench_setting setting = 0; setting < BENCH_SETTINGS; setting++)
            if (letter == setting_names[setting].letter)
                parse_setting(setting, value);
    }
}

static void list_entries_with(struct list *list, const struct catalog *catalog, unsigned flags)
{
    for (unsigned i = 0; i < catalog->count; i++)
        if (has(&catalog->entries[i], flags))
            list_add(list, i);
}

static void default_hart_counts(void)
{
    unsigned most = hartcount();

    for (unsigned harts = 1; harts < most; harts = most <= 4 ? harts + 1 : harts * 2)
        list_add(&options.harts, harts);
    list_add(&options.harts, most);
}

static void fill_in_defaults(void)
{
    if (!options.workloads.count && (options.machine_readable || options.latency))
        list_add(&options.workloads, 0);
    if (!options.workloads.count)
        list_entries_with(&options.workloads, &workloads, BENCH_DEFAULT | BENCH_EXTRA);
    if (!options.allocators.count)
        list_entries_with(&options.allocators, &allocators, BENCH_DEFAULT);
    if (!options.harts.count)
        default_hart_counts();
    if (!options.sizes.count)
        list_add(&options.sizes, 0);
    if (!options.batches.count)
        list_add(&options.batches, 0);
    if (!options.repeats)
        options.repeats = options.machine_readable ? 1 : 3;
}

// -s and -b get only a warning, since they may be meant for another workload of the list.
static void check_system_calls(const struct entry *workload)
{
    const char *name = workload->listed.name;
    uint64 largest_batch = options.batches.items[options.batches.count - 1];

    if (options.latency || options.layers)
        die("-l and -S do not work with workload '%s'", name);
    for (enum bench_setting setting = 0; setting < BENCH_SETTINGS; setting++)
        if (options.settings[setting].count)
            die("-%c does not work with workload '%s'", setting_names[setting].letter, name);
    for (unsigned i = 0; options.allocators_named && i < options.allocators.count; i++)
        if (!has(chosen_allocator(i), BENCH_IN_SYSCALLS))
            die("allocator '%s' does not work with a system call workload",
                chosen_allocator(i)->listed.name);
    if (options.sizes.items[0])
        warn("-s does not apply to workload '%s', which uses the kernel's own objects", name);
    if (largest_batch && !has(workload, BENCH_ANY_BATCH))
        warn("-b does not apply to workload '%s', which makes one call at a time", name);
    else if (largest_batch > MOST_OPEN_FILES)
        die("-b (batch) must be at most %d for workload '%s', not %lu", MOST_OPEN_FILES, name,
            largest_batch);
}

static bool is_only(const struct list *list, uint64 own)
{
    return list->count == 1 && (!list->items[0] || list->items[0] == own);
}

static void check_trace(const struct entry *workload)
{
    if (!is_only(&options.sizes, workload->listed.size) ||
        !is_only(&options.batches, workload->listed.batch))
        warn("-s and -b do not apply to workload '%s', which follows its trace",
             workload->listed.name);
}

static bool any_allocator_has(unsigned flag)
{
    for (unsigned i = 0; i < options.allocators.count; i++)
        if (has(chosen_allocator(i), flag))
            return true;
    return false;
}

static void check_combination(void)
{
    for (unsigned i = 0; i < options.workloads.count; i++) {
        const struct entry *workload = &workloads.entries[options.workloads.items[i]];

        if (workload->step)
            check_system_calls(workload);
        if (has(workload, BENCH_TRACE))
            check_trace(workload);
    }
    for (enum bench_setting setting = 0; setting < BENCH_SETTINGS; setting++)
        if (options.settings[setting].count &&
            !any_allocator_has(bench_setting_rules[setting].needs))
            die("-%c applies to none of these allocators", setting_names[setting].letter);
    if (options.latency && options.held)
        die("-l and -H do not work together");
    if (options.pairs && options.milliseconds)
        warn("-t does not apply, since -n sets the length of a run");
}

void parse_options(int argc, char *argv[])
{
    bool listing = false;

    for (int i = 1; i < argc; i++) {
        char *word = argv[i];

        if (strcmp(word, "-h") == 0 || strcmp(word, "--help") == 0) {
            printf("%s", usage);
            print_catalogs(false);
            exit(0);
        } else if (strcmp(word, "-m") == 0) {
            options.machine_readable = true;
        } else if (strcmp(word, "-l") == 0) {
            options.latency = true;
        } else if (strcmp(word, "-k") == 0) {
            options.keep_going = true;
        } else if (strcmp(word, "-H") == 0) {
            options.held = true;
        } else if (strcmp(word, "-S") == 0) {
            options.layers = true;
        } else if (strcmp(word, "-L") == 0) {
            listing = true;
        } else if (word[0] != '-' || !word[1] || !strchr("wajsbnrtMDPFf", word[1])) {
            die("unknown option '%s'; slabbench -h lists them", word);
        } else if (!word[2] && i + 1 == argc) {
            die("option %s needs a value", word);
        } else {
            set_option(word[1], word[2] ? word + 2 : argv[++i]);
        }
    }
    if (listing && argc > (options.machine_readable ? 3 : 2))
        die("-L takes no other option than -m");
    if (listing) {
        print_catalogs(options.machine_readable);
        exit(0);
    }
    fill_in_defaults();
    check_combination();
}
