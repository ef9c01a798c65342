#include "user/lib/caches.h"

#define FIRST_ROOM 32

static void make_room(struct cache_list *list)
{
    struct kmem_report *old = list->caches;

    list->room = list->room ? 2 * list->room : FIRST_ROOM;
    list->caches = malloc(list->room * sizeof(*old));
    if (!list->caches)
        die("out of memory for a list of %d caches", list->room);
    memmove(list->caches, old, (int)(list->count * sizeof(*old)));
    free(old);
}

void cache_list_read(struct cache_list *list, bool exact)
{
    unsigned long serial = 0;

    for (list->count = 0;; list->count++) {
        if (list->count == list->room)
            make_room(list);

        struct kmem_report *report = &list->caches[list->count];

        report->serial = serial;

        int found = slabreport(report, exact);

        if (found < 0)
            die("cannot read the caches");
        if (found == 0)
            return;
        serial = report->serial;
    }
}

const struct kmem_report *cache_list_find(const struct cache_list *list, const char *name)
{
    for (int i = 0; i < list->count; i++)
        if (strcmp(list->caches[i].stats.name, name) == 0)
            return &list->caches[i];
    return NULL;
}

const struct kmem_report *cache_list_need(const struct cache_list *list, const char *name)
{
    const struct kmem_report *cache = cache_list_find(list, name);

    if (!cache)
        die("no cache is named '%s'; slabinfo lists them", name);
    return cache;
}

const char *cache_policy_name(unsigned policy)
{
    return policy == KMEM_POLICY_LOCKED ? "locked" : "percpu";
}

unsigned long cache_kibibytes(const struct kmem_cache_stats *cache)
{
    return (cache->pages + cache->own_pages) * (MP2_SLAB_SIZE / 1024);
}

struct figure figure_count(unsigned long count)
{
    static const char *const units[] = {"", "k", "M", "G", "T", "P"};
    struct figure figure;
    int unit = 0;

    for (; count > (unit ? 99999 : 999999); unit++)
        count /= 1000;
    snprintf(figure.text, sizeof(figure.text), "%lu%s", count, units[unit]);
    return figure;
}

struct figure figure_share(unsigned long part, unsigned long whole)
{
    struct figure figure = {"-"};

    if (whole) {
        unsigned long tenths = part * 1000 / whole;

        snprintf(figure.text, sizeof(figure.text), "%lu.%lu%%", tenths / 10, tenths % 10);
    }
    return figure;
}
