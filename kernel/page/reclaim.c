// The list of functions that give memory back in a shortage. It is complete before a second hart
// starts.

#include "kernel/page/reclaim.h"

#include "kernel/lib/print.h"

#define MAX_SHRINKERS 8

static void (*shrinkers[MAX_SHRINKERS])(void);
static unsigned shrinker_count;
static void (*reaper)(void);

void reclaim_register(void (*shrink)(void))
{
    if (shrinker_count == MAX_SHRINKERS)
        panic("reclaim_register: more than %d shrinkers", MAX_SHRINKERS);
    shrinkers[shrinker_count++] = shrink;
}

void reclaim_set_reaper(void (*reap)(void))
{
    reaper = reap;
}

void reclaim_objects(void)
{
    for (unsigned i = 0; i < shrinker_count; i++)
        shrinkers[i]();
}

void reclaim_pages(void)
{
    reclaim_objects();
    if (reaper)
        reaper();
}
