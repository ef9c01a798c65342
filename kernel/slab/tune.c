// Changes to live caches. They are rare, so each pauses the harts and then runs as if it were
// alone.

#include "kernel/slab.h"
#include "kernel/slab/node.h"
#include "kernel/slab/watch/survey.h"

static enum slab_way choose_way(const struct kmem_cache *cache)
{
    if (cache->is_watched || cache->destruct || cache->source)
        return WAY_CAREFUL;
    if (cache->front == FRONT_NODE && cache_has_list(cache) &&
        cache_has_shape(cache, SHAPE_TEXTBOOK))
        return WAY_TEXTBOOK;
    return WAY_PLAIN;
}

void cache_apply_watchers(struct kmem_cache *cache)
{
    const struct kmem_config *config = &slab_settings.config;
    struct hart_cache *local;

    cache->is_logged = SLAB_WATCH && cache->traced && slab_settings.logging;
    cache->is_watched = cache->is_logged || (cache->flags & KMEM_DEBUG) ||
                        slab_settings.should_fail || config->on_alloc || config->on_free;
    cache->way = (uint8_t)choose_way(cache);
    for_each_share (local, cache)
        magazine_bar(local);
}

static enum slab_front choose_front(const struct kmem_cache *cache)
{
    if (cache->policy == KMEM_POLICY_LOCKED)
        return FRONT_NODE;
    return cache->magazine_size > 0 ? FRONT_MAGAZINE : FRONT_ACTIVE_SLAB;
}

static bool gives_hart_nodes(long policy, long depot)
{
    return policy == KMEM_POLICY_PERCPU && depot > 0;
}

void cache_apply_settings(struct kmem_cache *cache)
{
    size_t size = cache->magazine_size, room = SLAB_MAX_MAGAZINE - size;
    struct hart_cache *local;

    cache->has_hart_nodes = gives_hart_nodes(cache->policy, cache->depot_size);
    cache->front = (uint8_t)choose_front(cache);

    // With several nodes of memory, an object that is freed far away must go home.
    cache->always_tests =
        slab_port_node_count() > 1 || (cache->has_hart_nodes && (cache->flags & KMEM_SEND_HOME));

    // The outbox has what room the magazine leaves, less a slot for its NULL.
    cache->outbox_size = cache->has_hart_nodes && room ? slab_min((size + 1) / 2, room - 1) : 0;
    for_each_share (local, cache)
        share_configure(cache, local);
    cache_apply_watchers(cache);
}

void cache_apply_tracing(struct kmem_cache *cache, unsigned pauser)
{
    bool was_logged = cache_is_logged(cache);

    if (cache->traced && slab_settings.logging)
        cache_end_quarantine(cache, pauser);
    cache_apply_watchers(cache);
    if (SLAB_WATCH && cache_is_logged(cache) != was_logged)
        log_trace_switched(cache);
    if (was_logged && !cache_is_logged(cache)) { // trims have passed it by, and none may be due
        magazines_flush_all(cache);
        slab_port_request_trim();
    }
}

// The cache has had a node for each hart and now has shared ones, or the reverse. `spares` were on
// the old nodes, and wait for their destructors. The empty slabs have been released.
static void regroup(struct kmem_cache *cache, unsigned pauser, struct slab_chain spares)
{
    struct slab_node *node;
    struct slab *slab;

    for_each_slab (slab, cache) {
        bool is_full = place_is_full(slab->place);

        node = cache_node(cache, cache_node_near(cache, slab_port_page_node(slab_address(slab))));
        slab_set_place(slab, is_full ? SLAB_FULL_AT(node->number) : SLAB_PARTIAL_AT(node->number));
        if (slab != cache->in_cache) {
            node->slab_count++;
            if (!is_full)
                node_list(node, slab);
        }
        EVENT(log_slab_node, cache, slab);
    }
    if (spares.count) {
        cache->first_node.slab_count += (unsigned)spares.count;
        spares_put(cache, share_or_first(cache, pauser), &cache->first_node, spares.first,
                   spares.last, spares.count);
    }
}

// Leaves every node with no slab, and returns the spare ones.
static struct slab_chain disband_nodes(struct kmem_cache *cache, unsigned pauser)
{
    struct slab_chain spares = {0};
    struct slab_node *node;

    cache_shrink(cache, pauser);
    for_each_node (node, cache) {
        for (struct slab *slab = node->spares, *next; slab; slab = next) {
            next = slab->next;
            chain_push(&spares, slab);
        }
        node_init(node, node->number);
    }
    return spares;
}

static void change_layers(struct kmem_cache *cache, unsigned pauser, enum kmem_setting setting,
                          long value)
{
    long policy = setting == KMEM_SET_POLICY ? value : cache->policy;
    long depot = setting == KMEM_SET_DEPOT ? value : cache->depot_size;
    bool regroups = cache->has_hart_nodes != gives_hart_nodes(policy, depot);
    struct slab_chain spares = {0};

    if (regroups)
        spares = disband_nodes(cache, pauser);
    else if (depot < cache->depot_size)
        cache_shrink(cache, pauser);
    else
        magazines_flush_all(cache);
    cache->policy = (uint8_t)policy;
    cache->depot_size = (uint16_t)depot;
    if (setting == KMEM_SET_MAGAZINE)
        cache->magazine_size = (uint16_t)value;
    cache_apply_settings(cache);
    EVENT(log_settings, cache);
    if (regroups)
        regroup(cache, pauser, spares);
}

static bool is_valid(enum kmem_setting setting, long value)
{
    switch (setting) {
    case KMEM_SET_POLICY:
        return value == KMEM_POLICY_PERCPU || value == KMEM_POLICY_LOCKED;
    case KMEM_SET_TRACE:
        return value == 0 || (SLAB_WATCH && value == 1);
    case KMEM_SET_MAGAZINE:
        return value >= 0 && value <= SLAB_MAX_MAGAZINE;
    case KMEM_SET_DEPOT:
        return value >= 0 && value <= SLAB_MAX_DEPOT;
    case KMEM_SHRINK:
    case KMEM_CHECK:
        return SLAB_WATCH || setting == KMEM_SHRINK;
    }
    return false;
}

// `pauser` has paused the harts. `cache` may be NULL.
static long tune_and_resume(struct kmem_cache *cache, unsigned pauser, enum kmem_setting setting,
                            long value)
{
    long result = 0;

    if (!cache || !is_valid(setting, value)) {
        result = -1;
    } else if (setting == KMEM_SHRINK) {
        size_t pages = cache_shrink(cache, pauser);

        return (long)(pages + cache_resume_and_destruct(cache));
    } else if (setting == KMEM_CHECK) {
        result = SLAB_WATCH ? check_cache(cache) : 0;
    } else if (setting == KMEM_SET_TRACE) {
        cache->traced = value;
        cache_apply_tracing(cache, pauser);
    } else {
        change_layers(cache, pauser, setting, value);
    }
    slab_resume();
    return result;
}

long kmem_cache_tune(struct kmem_cache *cache, enum kmem_setting setting, long value)
{
    return tune_and_resume(cache, slab_pause(), setting, value);
}

// One pause covers the search and the change, so that the cache cannot be destroyed in between.
long kmem_cache_tune_named(const char *name, enum kmem_setting setting, long value)
{
    unsigned pauser = slab_pause();

    return tune_and_resume(cache_named(name), pauser, setting, value);
}

size_t kmem_cache_shrink(struct kmem_cache *cache)
{
    return (size_t)kmem_cache_tune(cache, KMEM_SHRINK, 0);
}
