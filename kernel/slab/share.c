// A cache's own pages: its first, one for its nodes, and those of the harts' shares.
//
// With a few harts, each has its share from the start. With many, most never use most caches: so
// only hart 0 does, and another gets its own on first use, which a shrink may take back.

#include "kernel/slab/layers.h"
#include "kernel/slab/watch/survey.h"

_Static_assert(32 * sizeof(struct slab_spaced_node) <= SLAB_PAGE_SIZE, "the nodes share a page");

static void *no_objects[1];
struct hart_cache slab_no_share = {.magazine.top = no_objects + 1};

// The nodes that are the first, or in the page of the others.
static unsigned nodes_in_table(void)
{
    unsigned harts = SLAB_MANY_HARTS ? 1 : slab_port_hart_count();

    return harts > slab_port_node_count() ? harts : slab_port_node_count();
}

// Makes a hart's share in its place in a run of pages.
static struct hart_cache *share_init(struct kmem_cache *cache, unsigned hart, char *run)
{
    size_t offset = SLAB_MANY_HARTS ? slab_colour(cache) % (SLAB_PAGE_SIZE / 2)
                                    : (size_t)hart % SHARES_PER_RUN * SLAB_HART_CACHE_BYTES;
    struct hart_cache *local = (void *)(run + offset);

    __builtin_memset(local, 0, offsetof(struct hart_cache, slots[1]));
    local->cache = cache;
    local->hart = (uint16_t)hart;
    local->magazine.top = magazine_bottom(local);
#if SLAB_MANY_HARTS
    node_init(&local->own_node.node, hart);
#endif
    return local;
}

void share_configure(struct kmem_cache *cache, struct hart_cache *local)
{
    unsigned number = cache->has_hart_nodes ? local->hart : slab_port_hart_node(local->hart);

#if SLAB_MANY_HARTS
    bool has_own_node = cache->has_hart_nodes && number > 0;

    local->node = has_own_node ? &local->own_node.node : cache_node(cache, number);
#else
    local->node = cache_node(cache, number);
#endif
    local->full_place = (int16_t)SLAB_FULL_AT(number);
    local->is_lenient = true;
    local->outbox.top = outbox_bottom(cache, local);
    local->outbox.top[-1] = NULL;
}

static void free_run_of(struct hart_cache *local, unsigned hart)
{
    slab_port_free_pages(hart, (char *)local - (uintptr_t)local % SLAB_PAGE_SIZE, SHARE_PAGES);
}

struct hart_cache *share_add(struct kmem_cache *cache, unsigned hart)
{
    char *run = SLAB_MANY_HARTS ? slab_port_alloc_pages(hart, SHARE_PAGES) : NULL;

    if (!run)
        return NULL;

    struct hart_cache *local = share_init(cache, hart, run);

    share_configure(cache, local);
    __atomic_store_n(slab_share(cache, hart), local, __ATOMIC_RELEASE); // see share_of()
    return local;
}

// The in-cache slab is on no list, and so is easily moved to the first node.
static void disown_in_cache(struct kmem_cache *cache, const struct hart_cache *local)
{
    struct slab *slab = cache->in_cache;

    if (cache->has_hart_nodes && place_node(slab->place) == local->hart) {
        slab->place = place_is_full(slab->place) ? SLAB_FULL_AT(0) : SLAB_PARTIAL_AT(0);
        EVENT(log_slab_node, cache, slab);
    }
}

size_t shares_shrink(struct kmem_cache *cache, unsigned pauser)
{
    struct hart_cache *local;
    size_t pages = 0;

    for_each_share (local, cache) {
        if (SLAB_MANY_HARTS && local->hart > 0 &&
            (!cache->has_hart_nodes || local->node->slab_count == 0)) {
            struct hart_cache *heir = *slab_share(cache, 0);

            disown_in_cache(cache, local);
            if (SLAB_WATCH)
                counters_add(&heir->counters, local);
            heir->taken += local->taken;
            *slab_share(cache, local->hart) = &slab_no_share;
            free_run_of(local, pauser);
            pages += SHARE_PAGES;
        }
    }
    return pages;
}

// It copes with a cache that got only some of its pages.
void cache_free_pages(struct kmem_cache *cache, unsigned hart)
{
    for (unsigned first = 0; first < slab_port_hart_count(); first += SHARES_PER_RUN)
        if (*slab_share(cache, first) != &slab_no_share)
            free_run_of(*slab_share(cache, first), hart);
    if (cache->other_nodes)
        slab_port_free_pages(hart, cache->other_nodes, 1);
    slab_port_free_pages(hart, (char *)cache - TABLE_PAGES * SLAB_PAGE_SIZE, TABLE_PAGES + 1);
}

// With a few harts these take single pages, which any port can supply.
static bool add_nodes_and_shares(struct kmem_cache *cache, unsigned hart)
{
    char *run = NULL;

    if (nodes_in_table() > 1 && !(cache->other_nodes = slab_port_alloc_pages(hart, 1)))
        return false;
    for (unsigned number = 0; number < nodes_in_table(); number++)
        node_init(cache_node(cache, number), number);
    for (unsigned owner = 0; owner < (SLAB_MANY_HARTS ? 1 : slab_port_hart_count()); owner++) {
        if (owner % SHARES_PER_RUN == 0 && !(run = slab_port_alloc_pages(hart, SHARE_PAGES)))
            return false;
        *slab_share(cache, owner) = share_init(cache, owner, run);
    }
    return true;
}

struct kmem_cache *cache_alloc_pages(unsigned hart)
{
    char *pages = slab_port_alloc_pages(hart, TABLE_PAGES + 1);

    if (!pages)
        return NULL;

    struct kmem_cache *cache = (void *)(pages + TABLE_PAGES * SLAB_PAGE_SIZE);

    __builtin_memset(cache, 0, sizeof(*cache));
    for (unsigned owner = 0; owner < SLAB_MAX_HARTS; owner++)
        *slab_share(cache, owner) = &slab_no_share;
    if (add_nodes_and_shares(cache, hart))
        return cache;
    cache_free_pages(cache, hart);
    return NULL;
}
