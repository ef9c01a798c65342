// Changes a live cache, or all of them.
#include "user/lib/caches.h"
#include "user/lib/usage.h"

#define USAGE                                                                                      \
    "usage: slabctl CACHE policy percpu|locked\n"                                                  \
    "       slabctl CACHE trace on|off\n"                                                          \
    "       slabctl CACHE magazine N\n"                                                            \
    "       slabctl CACHE depot N\n"                                                               \
    "       slabctl CACHE shrink\n"                                                                \
    "       slabctl CACHE check\n"                                                                 \
    "CACHE is a name from slabinfo, or all. A magazine holds N objects. With depot N, a hart\n"    \
    "keeps up to N times 64 KiB free in slabs of its own; with 0, it owns one slab.\n"             \
    "check verifies the allocator's invariants, and fails if one is broken."

static const char *const setting_names[] = {
    [KMEM_SET_POLICY] = "policy", [KMEM_SET_TRACE] = "trace", [KMEM_SET_MAGAZINE] = "magazine",
    [KMEM_SET_DEPOT] = "depot",   [KMEM_SHRINK] = "shrink",   [KMEM_CHECK] = "check",
};

static enum kmem_setting parse_setting(const char *word)
{
    for (size_t i = 0; i < sizeof(setting_names) / sizeof(setting_names[0]); i++)
        if (strcmp(word, setting_names[i]) == 0)
            return (enum kmem_setting)i;
    die("unknown setting '%s'\n" USAGE, word);
}

static bool is_first(const char *setting, const char *word, const char *first, const char *second)
{
    if (strcmp(word, first) != 0 && strcmp(word, second) != 0)
        die("%s must be %s or %s, not '%s'", setting, first, second, word);
    return strcmp(word, first) == 0;
}

static long parse_value(enum kmem_setting setting, const char *word)
{
    if (setting == KMEM_SET_POLICY)
        return is_first("policy", word, "percpu", "locked") ? KMEM_POLICY_PERCPU
                                                            : KMEM_POLICY_LOCKED;
    if (setting == KMEM_SET_TRACE)
        return is_first("trace", word, "on", "off");
    if (setting == KMEM_SET_DEPOT)
        return (long)number_argument("depot", word, 0, SLAB_MAX_DEPOT);
    return (long)number_argument("magazine", word, 0, SLAB_MAX_MAGAZINE);
}

// Returns the pages given back, or the faults found.
static long apply(const char *name, enum kmem_setting setting, long value)
{
    static struct cache_list list;
    long sum = 0;

    if (strcmp(name, "all") != 0) {
        sum = slabctl(name, setting, value);
        if (sum < 0)
            die("no cache is named '%s'; slabinfo lists them", name);
        return sum;
    }
    cache_list_read(&list, false);
    for (int i = 0; i < list.count; i++) {
        long result = slabctl(list.caches[i].stats.name, setting, value);

        if (result > 0) // one that was destroyed meanwhile needs no change
            sum += result;
    }
    return sum;
}

int main(int argc, char *argv[])
{
    answer_help(argc, argv, USAGE);
    if (argc < 3)
        die("name a cache and a setting\n" USAGE);

    enum kmem_setting setting = parse_setting(argv[2]);
    int words = setting == KMEM_SHRINK || setting == KMEM_CHECK ? 3 : 4;

    if (argc < words)
        die("%s needs a value\n" USAGE, argv[2]);
    if (argc > words)
        die("unexpected argument '%s'\n" USAGE, argv[words]);

    long value = words == 3 ? 0 : parse_value(setting, argv[3]);
    long count = apply(argv[1], setting, value);

    if (setting == KMEM_SHRINK)
        printf("%s: %ld %s given back\n", argv[1], count, count == 1 ? "page" : "pages");
    if (setting == KMEM_CHECK && count > 0)
        die("%s: %ld %s", argv[1], count, count == 1 ? "fault" : "faults");
    if (setting == KMEM_CHECK)
        printf("%s: every invariant holds\n", argv[1]);
    if (setting == KMEM_SET_TRACE && value && tracemute(0) > 0)
        warn("tracing is on, but debug output is off: debugswitch turns it on");
    return 0;
}
