// Lists the kernel's caches, as Linux's /proc/slabinfo does.
#include "kernel/abi/memory.h"
#include "user/lib/caches.h"
#include "user/lib/usage.h"

#define USAGE                                                                                      \
    "usage: slabinfo [-p] [-c] [-m] [CACHE...]\n"                                                  \
    "       slabinfo -a|-n [-m] [CACHE...]\n"                                                      \
    "       slabinfo -k\n"                                                                         \
    "  -p  add each hart's magazine, outbox, active slab and node\n"                               \
    "  -c  add every counter, for each hart and in total\n"                                        \
    "  -m  print exact KEY=VALUE lines, for scripts; with -p, a line for each hart too\n"          \
    "  -a  list debug caches' live objects by the function that allocated them;\n"                 \
    "      the name kmalloc means all of its classes\n"                                            \
    "  -n  the same, but only what is new since the mark\n"                                        \
    "  -k  set the mark"

#define MOST_HOLDERS 512

static bool show_harts, show_counters, for_scripts, show_holders, only_new, sets_mark;
static const struct option options[] = {
    {'p', .flag = &show_harts},
    {'c', .flag = &show_counters},
    {'m', .flag = &for_scripts},
    {'a', .flag = &show_holders},
    {'n', .flag = &only_new},
    {'k', .flag = &sets_mark},
    {0},
};

static void print_heading(void)
{
    printf("%-15s %6s %7s %6s %7s %5s %6s %6s %-6s %3s %s\n", "name", "live", "objects", "size",
           "in slab", "pages", "slabs", "KiB", "policy", "mag", "on");
}

static void print_row(const struct kmem_cache_stats *cache)
{
    printf("%-15s %6s %7s %6u %7u %5u %6s %6s %-6s %3u %c%c\n", cache->name,
           figure_count(cache->live_objects).text, figure_count(cache->objects).text,
           cache->object_size, cache->objects_per_slab, cache->pages_per_slab,
           figure_count(cache->slabs).text, figure_count(cache_kibibytes(cache)).text,
           cache_policy_name(cache->policy), cache->magazine_size, cache->traced ? 'T' : '-',
           cache->debug ? 'D' : '-');
}

static bool has_hart_nodes(const struct kmem_cache_stats *cache)
{
    return cache->policy == KMEM_POLICY_PERCPU && cache->depot_size > 0;
}

static void print_nodes(const struct kmem_cache_stats *cache)
{
    printf("  %-8s %lu partial slabs, %lu of them empty; %lu spare; at most %lu slabs so far\n",
           cache->node_count > 1 ? "nodes" : "node", cache->partial_slabs, cache->empty_slabs,
           cache->spare_slabs, cache->peak_slabs);
    if (has_hart_nodes(cache))
        printf("  depot    each hart has a node, with up to %u KiB of spare slabs\n",
               cache->depot_size * (SLAB_DEPOT_UNIT / 1024));
}

static void print_harts(const struct kmem_cache_stats *cache)
{
    for (unsigned id = 0; id < cache->hart_count; id++) {
        const struct kmem_hart_stats *hart = &cache->harts[id];
        char active[64] = "no active slab";

        if (hart->active)
            snprintf(active, sizeof(active), "active slab %p, %u free", (void *)hart->active,
                     hart->active_free);
        printf("  hart %-2u  magazine %3u/%u, %s\n", id, hart->magazine_count, hart->magazine_size,
               active);
        if (hart->outbox_count)
            printf("           %u in its outbox\n", hart->outbox_count);
        if (cache->node_count > 1 && (hart->partial_slabs || hart->spare_slabs))
            printf("           %u partial and %u spare slabs on its node\n", hart->partial_slabs,
                   hart->spare_slabs);
    }
}

static void print_counter_row(const char *label, const struct kmem_counters *counters)
{
    printf("  %-4s %6s %6s %7s %6s %6s %6s %6s %6s %9s %6s\n", label,
           figure_count(counters->hits).text, figure_count(counters->misses).text,
           figure_count(counters->refills).text, figure_count(counters->drains).text,
           figure_count(counters->remote_frees).text, figure_count(counters->slabs_made).text,
           figure_count(counters->slabs_released).text, figure_count(counters->locks).text,
           figure_count(counters->contended).text, figure_count(counters->spins).text);
}

static void print_counters(const struct kmem_cache_stats *cache)
{
    printf("  hart   hits misses refills drains remote +slabs -slabs  locks contended  spins\n");
    for (unsigned id = 0; id < cache->hart_count; id++)
        print_counter_row(figure_count(id).text, &cache->harts[id].counters);
    print_counter_row("all", &cache->total);
}

// `start` is the rest of the line, so that it leaves in one piece.
static void print_line(const char *start, const struct kmem_counters *counters)
{
    printf("%s hits=%lu misses=%lu refills=%lu drains=%lu remote_frees=%lu slabs_made=%lu "
           "slabs_released=%lu locks=%lu contended=%lu spins=%lu\n",
           start, counters->hits, counters->misses, counters->refills, counters->drains,
           counters->remote_frees, counters->slabs_made, counters->slabs_released, counters->locks,
           counters->contended, counters->spins);
}

static void print_keys(const struct kmem_cache_stats *cache)
{
    static char start[512];

    snprintf(start, sizeof(start),
             "slabinfo name=%s live=%lu objects=%lu size=%u stride=%u per_slab=%u in_cache=%u "
             "slab_pages=%u slabs=%lu partial=%lu empty=%lu spare_slabs=%lu peak=%lu kib=%lu "
             "policy=%s magazine=%u trace=%u debug=%u depot=%u nodes=%u",
             cache->name, cache->live_objects, cache->objects, cache->object_size, cache->stride,
             cache->objects_per_slab, cache->in_cache_objects, cache->pages_per_slab, cache->slabs,
             cache->partial_slabs, cache->empty_slabs, cache->spare_slabs, cache->peak_slabs,
             cache_kibibytes(cache), cache_policy_name(cache->policy), cache->magazine_size,
             cache->traced, cache->debug, cache->depot_size, cache->node_count);
    print_line(start, &cache->total);
    for (unsigned id = 0; show_harts && id < cache->hart_count; id++) {
        const struct kmem_hart_stats *hart = &cache->harts[id];

        snprintf(start, sizeof(start),
                 "slabinfo name=%s hart=%u in_magazine=%u active=%p active_free=%u in_outbox=%u "
                 "partial=%u spare_slabs=%u",
                 cache->name, id, hart->magazine_count, (void *)hart->active, hart->active_free,
                 hart->outbox_count, hart->partial_slabs, hart->spare_slabs);
        print_line(start, &hart->counters);
    }
}

static void print_cache(const struct kmem_report *report)
{
    const struct kmem_cache_stats *cache = &report->stats;
    static bool first = true;
    bool in_detail = show_harts || show_counters;

    if (for_scripts) {
        print_keys(cache);
        return;
    }
    if (!first && in_detail)
        printf("\n");
    if (first || in_detail)
        print_heading();
    first = false;
    print_row(cache);
    if (show_harts) {
        print_nodes(cache);
        print_harts(cache);
    }
    if (show_counters)
        print_counters(cache);
}

// The partial slabs on the nodes of some harts, which lie on one node of memory.
static unsigned partial_slabs_of(const struct kmem_cache_stats *cache, uint64 harts)
{
    unsigned count = 0;

    for (unsigned id = 0; id < cache->hart_count; id++) {
        if (!(harts >> id & 1))
            continue;
        if (!has_hart_nodes(cache)) // they all show the one that they share
            return cache->harts[id].partial_slabs;
        count += cache->harts[id].partial_slabs;
    }
    return count;
}

// Only on a machine with several nodes of memory: what each has of harts, pages and slabs.
static void print_machine(const struct cache_list *list)
{
    struct node_info node;

    if (nodeinfo(1, &node) < 0)
        return;
    for (unsigned id = 0; nodeinfo(id, &node) == 0; id++) {
        char harts[128] = "";
        unsigned partial = 0;

        for (unsigned hart = 0; node.harts >> hart; hart++)
            if (node.harts >> hart & 1)
                snprintf(harts + strlen(harts), 4, *harts ? ",%u" : "%u", hart);
        for (int i = 0; i < list->count; i++)
            partial += partial_slabs_of(&list->caches[i].stats, node.harts);
        printf(for_scripts ? "slabinfo node=%u free_pages=%lu pages=%lu partial=%u harts=%s\n"
                           : "node %u: %lu of %lu pages free, %u partial slabs, harts %s\n",
               id, node.free_pages, node.total_pages, partial, *harts ? harts : "none");
    }
}

static void print_holders(const char *caches)
{
    static struct kmem_holder holders[MOST_HOLDERS];
    long count = slabholders(caches, only_new, holders, MOST_HOLDERS);

    if (count < 0)
        die("'%s' names no debug cache; boot with SLAB_DEBUG=%s", caches, caches);
    if (count > MOST_HOLDERS)
        die("over %d functions hold objects; name fewer caches", MOST_HOLDERS);
    if (!for_scripts)
        printf("%9s %9s  allocated from %s by\n", "bytes", "objects", caches);
    for (const struct kmem_holder *holder = holders; holder != holders + count; holder++) {
        if (for_scripts)
            printf("slabinfo name=%s function=%s objects=%lu bytes=%lu\n", caches, holder->function,
                   holder->objects, holder->bytes);
        else
            printf("%9lu %9lu  %s\n", holder->bytes, holder->objects, holder->function);
    }
}

// The table has the caches in use first.
static bool is_used(const struct kmem_cache_stats *cache)
{
    return cache->total.hits + cache->total.misses > 0;
}

static void print_every_cache(const struct cache_list *list)
{
    for (int i = 0; i < list->count; i++)
        if (for_scripts || is_used(&list->caches[i].stats))
            print_cache(&list->caches[i]);
    for (int i = 0; !for_scripts && i < list->count; i++)
        if (!is_used(&list->caches[i].stats))
            print_cache(&list->caches[i]);
    print_machine(list);
}

static void print_caches(char **names, int count)
{
    static struct cache_list list;

    cache_list_read(&list, true);
    for (int i = 0; i < count; i++)
        cache_list_need(&list, names[i]); // before anything is printed
    for (int i = 0; i < count; i++)
        print_cache(cache_list_need(&list, names[i]));
    if (count == 0)
        print_every_cache(&list);
}

int main(int argc, char *argv[])
{
    int count = read_arguments(argc, argv, USAGE, options);

    show_holders |= only_new;
    if (sets_mark && (count || show_holders || show_harts || show_counters || for_scripts))
        die("-k stands alone, since one mark serves every cache");
    if (show_holders && (show_harts || show_counters))
        die("-p and -c do not go with -a or -n");
    if (sets_mark)
        return slabmark();
    if (!show_holders)
        print_caches(argv + 1, count);
    else if (count == 0)
        print_holders("all");
    for (int i = 1; show_holders && i <= count; i++)
        print_holders(argv[i]);
    return 0;
}
