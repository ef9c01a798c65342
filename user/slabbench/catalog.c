// The allocators and workloads that this kernel has.
#include "user/slabbench/slabbench.h"

struct catalog allocators = {.kind = "allocator"}, workloads = {.kind = "workload"};
struct bench_machine machine;

unsigned catalog_find(const struct catalog *catalog, const char *name)
{
    unsigned place = 0;

    while (place < catalog->count && strcmp(catalog->entries[place].listed.name, name) != 0)
        place++;
    return place;
}

static void add(struct catalog *catalog, const struct entry *entry)
{
    if (catalog_find(catalog, entry->listed.name) < catalog->count)
        die("the %s name '%s' is used twice; rename the one that you added", catalog->kind,
            entry->listed.name);
    if (catalog->count == MAX_LIST)
        die("there are more than %d %ss", MAX_LIST, catalog->kind);
    catalog->entries[catalog->count++] = *entry;
}

static void load(struct catalog *catalog, enum bench_kind kind)
{
    struct bench_listing listing = {.kind = kind};

    for (; benchctl(BENCH_DESCRIBE, &listing) == 0; listing.index++)
        add(catalog, &(struct entry){.listed = listing.entry});
}

void load_catalogs(void)
{
    if (benchctl(BENCH_MACHINE, &machine) < 0)
        die("this program was built for another kernel");
    load(&allocators, BENCH_AN_ALLOCATOR);
    load(&workloads, BENCH_A_WORKLOAD);
    for (const struct entry *entry = system_call_workloads; entry->step; entry++)
        add(&workloads, entry);
}

static void print_catalog(const struct catalog *catalog, bool machine_readable)
{
    static struct result_line line;

    for (const struct entry *entry = catalog->entries; entry < catalog->entries + catalog->count;
         entry++) {
        const struct bench_entry *listed = &entry->listed;

        if (machine_readable)
            printf("%s\n", bench_entry_line(&line, listed));
        else if (catalog == &allocators || (entry->step && !has(entry, BENCH_ANY_BATCH)))
            printf("  %-12s %s\n", listed->name, listed->help);
        else if (entry->step)
            printf("  %-12s %s (-b %lu)\n", listed->name, listed->help, listed->batch);
        else
            printf("  %-12s %s (-s %lu -b %lu)\n", listed->name, listed->help, listed->size,
                   listed->batch);
    }
}

void print_catalogs(bool machine_readable)
{
    if (!machine_readable)
        printf("Allocators (-a):\n");
    print_catalog(&allocators, machine_readable);
    if (!machine_readable)
        printf("Workloads (-w), and what a pair is in each:\n");
    print_catalog(&workloads, machine_readable);
}
