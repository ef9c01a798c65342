// The options that tune a cache, and the variants of an allocator that their lists make.
#include "user/slabbench/slabbench.h"

static const char *const free_sets[] = {[BENCH_BITS] = "bits", [BENCH_LIST] = "list", NULL};

// In the order of enum bench_feature's bits.
static const char *const features[] = {"random", "encode", "debug", NULL};

const struct setting_name setting_names[BENCH_SETTINGS] = {
    [BENCH_MAGAZINE] = {'M', "magazine", NULL},     [BENCH_DEPOT] = {'D', "depot", NULL},
    [BENCH_SLAB_PAGES] = {'P', "slab_pages", NULL}, [BENCH_FREE_SET] = {'F', "free_set", free_sets},
    [BENCH_FEATURES] = {'f', "features", features},
};

struct text setting_text(enum bench_setting setting, int value)
{
    struct text text = {""};

    if (setting == BENCH_FREE_SET)
        return text_of("%s", free_sets[value]);
    if (setting != BENCH_FEATURES)
        return text_of("%d", value);
    for (unsigned i = 0; features[i]; i++)
        if (value & 1 << i)
            text = text_of("%s%s%s", text.characters, text.characters[0] ? "," : "", features[i]);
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
void choose_variant(struct row *row, unsigned index)
{
    int *values = row->run.request.settings;
    unsigned step = variant_count(row->allocator);
    size_t used = snprintf(row->label, sizeof(row->label), "%s", row->allocator->listed.name);

    for (enum bench_setting setting = 0; setting < BENCH_SETTINGS; setting++) {
        unsigned count = values_for(row->allocator, setting);

        values[setting] = BENCH_UNSET;
        if (!count)
            continue;
        step /= count;
        values[setting] = (int)options.settings[setting].items[index / step % count];
        used += snprintf(row->label + used, sizeof(row->label) - used, " -%c %s",
                         setting_names[setting].letter,
                         setting_text(setting, values[setting]).characters);
    }
}
