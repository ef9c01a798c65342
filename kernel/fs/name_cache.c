// The cache of names is a set-associative table. It holds inode numbers, not pointers, so it keeps
// nothing else alive.
#include "kernel/fs/lookup_lock.h"
#include "kernel/fs/names.h"

#define SET_BITS 8
#define WAYS     4

struct name_set {
    union name names[WAYS]; // all zeros in a free way, which matches no name
    ushort numbers[WAYS];
    uint next_victim;
};

static _Alignas(CACHE_LINE) struct name_set sets[1 << SET_BITS];

static struct name_set *set_of(const union name *name)
{
    const uint64 golden_ratio = 0x9e3779b97f4a7c15;

    return &sets[(name->words[0] * golden_ratio + name->words[1]) * golden_ratio >>
                 (64 - SET_BITS)];
}

// -1 if the set does not hold the name.
static int way_of(const struct name_set *set, const union name *name)
{
    for (int way = 0; way < WAYS; way++) {
        if (set->names[way].words[0] == name->words[0] &&
            set->names[way].words[1] == name->words[1])
            return way;
    }
    return -1;
}

uint name_cache_find(const union name *name)
{
    const struct name_set *set = set_of(name);
    int way = way_of(set, name);

    return way >= 0 ? set->numbers[way] : 0;
}

void name_cache_add(const union name *name, uint number)
{
    struct name_set *set = set_of(name);

    lookup_write_lock();
    uint way = set->next_victim++ % WAYS;
    set->names[way] = *name;
    set->numbers[way] = number;
    lookup_write_unlock();
}

void name_cache_remove(const union name *name)
{
    struct name_set *set = set_of(name);
    int way = way_of(set, name);

    if (way < 0)
        return;
    lookup_write_lock();
    set->names[way] = (union name){0};
    lookup_write_unlock();
}
