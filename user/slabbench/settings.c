// The options that tune a cache, and the variants of an allocator that their lists make.
#include "user/slabbench/slabbench.h"

const struct setting_name setting_names[BENCH_SETTINGS] = {
    [BENCH_MAGAZINE] = {'M', "magazine"},     [BENCH_DEPOT] = {'D', "depot"},
    [BENCH_SLAB_PAGES] = {'P', "slab_pages"}, [BENCH_FREE_SET] = {'F', "free_set"},
    [BENCH_FEATURES] = {'f', "features"},
};

static const char *const free_sets[] = {[BENCH_BITS] = "bits", [BENCH_LIST] = "list", NULL};

// In the order of enum bench_feature's bits.
static const char *const features[] = {"random", "encode", "debug", NULL};

static unsigned place_among(const char *const names[], const char *name, const char *what)
{
    for (unsigned i = 0; names[i]; i++)
        if (strcmp(names[i], name) == 0)
            return i;
    die("unknown %s '%s'; slabbench -h lists them", what, name);
}

void parse_setting(enum bench_setting setting, char *text)
{
    const struct bench_setting_rule *rule = &bench_setting_rules[setting];
    struct list *list = &options.settings[setting];
    struct text what;
    unsigned bits = 0;

    list->count = 0;
    switch (setting) {
    case BENCH_FREE_SET:
        for (char *item; (item = next_item(&text));)
            list_add(list, place_among(free_sets, item, "free set"));
        break;
    case BENCH_FEATURES: // all that are named make one value
        for (char *item; (item = next_item(&text));)
            bits |= 1U << place_among(features, item, "feature");
        list_add(list, bits);
        break;
    default:
        snprintf(what.characters, sizeof(what), "-%c (%s)", setting_names[setting].letter,
                 setting_names[setting].key);
        parse_numbers(list, text, what.characters, rule->least, rule->most);
    }
}

static struct text features_text(unsigned bits)
{
    struct text text = {""};
    size_t used = 0;

    for (unsigned i = 0; features[i]; i++)
        if (bits & 1U << i)
            used += snprintf(text.characters + used, sizeof(text) - used, "%s%s", used ? "," : "",
                             features[i]);
    return text;
}

struct text setting_text(enum bench_setting setting, int value)
{
    struct text text;

    if (setting == BENCH_FEATURES)
        return features_text(value);
    if (setting == BENCH_FREE_SET)
        snprintf(text.characters, sizeof(text), "%s", free_sets[value]);
    else
        snprintf(text.characters, sizeof(text), "%d", value);
    return text;
}

// 0 if the setting was not given, or does not apply.
static unsigned values_for(const struct entry *allocator, enum bench_setting setting)
{
    return has(allocator, bench_setting_rules[setting].needs) ? options.settings[setting].count : 0;
}

unsigned variant_count(const struct entry *allocator)
{
    unsigned count = 1;

    for (enum bench_setting setting = 0; setting < BENCH_SETTINGS; setting++)
        if (values_for(allocator, setting))
            count *= values_for(allocator, setting);
    return count;
}

// The index is a number with a digit for each setting. The last setting changes fastest.
struct variant variant_of(const struct entry *allocator, unsigned index)
{
    struct variant variant = {.allocator = allocator};
    unsigned step = variant_count(allocator);
    size_t used = snprintf(variant.label, sizeof(variant.label), "%s", allocator->listed.name);

    for (enum bench_setting setting = 0; setting < BENCH_SETTINGS; setting++) {
        unsigned count = values_for(allocator, setting);

        variant.settings[setting] = BENCH_UNSET;
        if (!count)
            continue;
        step /= count;
        variant.settings[setting] = (int)options.settings[setting].items[index / step % count];
        used += snprintf(variant.label + used, sizeof(variant.label) - used, " -%c %s",
                         setting_names[setting].letter,
                         setting_text(setting, variant.settings[setting]).characters);
    }
    return variant;
}
