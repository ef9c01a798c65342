#include "kernel/bench/registry.h"

#include "kernel/bench/script.h"

// The linker marks the section's two ends.
extern const struct pairing *const __start_bench_pairs[], *const __stop_bench_pairs[];

#define PAIRING_COUNT (__stop_bench_pairs - __start_bench_pairs)

static bool matches(const char *wanted, const char *name)
{
    return !wanted || __builtin_strcmp(wanted, name) == 0;
}

static bool can_run(const struct pairing *pairing)
{
    return replay_script.header || !(pairing->workload->flags & BENCH_TRACE);
}

const struct pairing *pairing_find(const char *allocator, const char *workload)
{
    for (long i = 0; i < PAIRING_COUNT; i++) {
        const struct pairing *each = __start_bench_pairs[i];

        if (can_run(each) && matches(allocator, each->allocator->name) &&
            matches(workload, each->workload->name))
            return each;
    }
    return NULL;
}

// Whether the allocator or the workload of `a` is listed before that of `b`. Place 0 comes last.
static bool precedes(enum bench_kind kind, const struct pairing *a, const struct pairing *b)
{
    bool allocators = kind == BENCH_AN_ALLOCATOR;
    unsigned a_place = (allocators ? a->allocator->place : a->workload->place) - 1;
    unsigned b_place = (allocators ? b->allocator->place : b->workload->place) - 1;

    if (a_place != b_place)
        return a_place < b_place;
    return __builtin_strcmp(allocators ? a->allocator->name : a->workload->name,
                            allocators ? b->allocator->name : b->workload->name) < 0;
}

// The first after `previous`, which may be NULL.
static const struct pairing *following(enum bench_kind kind, const struct pairing *previous)
{
    const struct pairing *best = NULL;

    for (long i = 0; i < PAIRING_COUNT; i++) {
        const struct pairing *each = __start_bench_pairs[i];

        if (can_run(each) && !each->allocator->instrument &&
            (!previous || precedes(kind, previous, each)) && (!best || precedes(kind, each, best)))
            best = each;
    }
    return best;
}

static void set_texts(struct bench_entry *entry, const char *name, const char *help)
{
    __builtin_memcpy(entry->name, name, __builtin_strlen(name));
    __builtin_memcpy(entry->help, help, __builtin_strlen(help));
}

bool pairings_describe(enum bench_kind kind, unsigned long index, struct bench_entry *entry)
{
    const struct pairing *found = following(kind, NULL);

    for (; found && index > 0; index--)
        found = following(kind, found);
    if (!found)
        return false;

    const struct allocator *allocator = found->allocator;
    const struct workload *workload = found->workload;

    *entry = (struct bench_entry){.kind = kind};
    if (kind == BENCH_AN_ALLOCATOR) {
        set_texts(entry, allocator->name, allocator->help);
        entry->flags = allocator->flags | (allocator->on_request ? 0 : BENCH_DEFAULT) |
                       (allocator->place ? 0 : BENCH_EXTRA);
    } else {
        set_texts(entry, workload->name, workload->help);
        entry->flags = workload->flags | (workload->place ? 0 : BENCH_EXTRA);
        entry->size = workload->size ? workload->size : BENCH_USUAL_SIZE;
        entry->batch = workload->batch ? workload->batch : BENCH_USUAL_BATCH;
        if (workload->flags & BENCH_TRACE)
            entry->size = replay_script.header->pool_sizes[0];
    }
    return true;
}
