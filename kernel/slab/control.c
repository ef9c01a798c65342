// Changes to live caches, the dump and the check. All of it is rare, so it pauses the harts and
// then runs as if it were alone.

#include "kernel/slab.h"
#include "kernel/slab/layers.h"
#include "kernel/slab/watch/check.h"
#include "kernel/slab/watch/dump.h"

static enum slab_mode mode_for(const struct kmem_cache *cache)
{
    const struct kmem_config *config = &slab_settings.config;

    if (cache->traced && slab_settings.logging)
        return SLAB_LOGGED;
    if ((cache->flags & KMEM_DEBUG) || slab_settings.should_fail || config->on_alloc ||
        config->on_free)
        return SLAB_WATCHED;
    if (cache_keeps_state(cache))
        return SLAB_TENDED;
    if (cache->policy == KMEM_POLICY_LOCKED && link_is_first_word(cache) && !cache->other_nodes)
        return SLAB_LOCKED;
    return SLAB_PLAIN;
}

void cache_apply_settings(struct kmem_cache *cache)
{
    // A refill brings half a magazine, and so leaves as much room for frees. It is rounded up to
    // whole slabs if some room still remains: a new slab that is taken whole needs no free list.
    unsigned size = cache_has_magazines(cache) ? cache->magazine_size : 0;
    unsigned half = size ? (size + 1) / 2 : 1;
    unsigned whole_slabs = (unsigned)slab_round_up(half, cache->objects_per_slab);
    struct hart_cache *local;

    cache->refill_batch = whole_slabs <= size * 3 / 4 ? whole_slabs : half;
    cache->outbox_size = (unsigned)slab_min(half, SLAB_MAX_MAGAZINE + 1 - size);
    cache->most_kept = cache_has_owners(cache) ? cache->depot_size * cache_depot_unit(cache) : 0;
    cache->mode = mode_for(cache);
    for_each_share (local, cache)
        magazine_configure(cache, local);
}

// The same, and tells the log's reader where it has a gap.
static void apply_trace_settings(struct kmem_cache *cache)
{
    bool was_logged = cache->mode == SLAB_LOGGED;

    cache_apply_settings(cache);
    if ((cache->mode == SLAB_LOGGED) != was_logged)
        log_trace_switched(cache);
}

static bool is_valid(enum kmem_setting setting, long value)
{
    switch (setting) {
    case KMEM_SET_POLICY:
        return value == KMEM_POLICY_PERCPU || value == KMEM_POLICY_LOCKED;
    case KMEM_SET_TRACE:
        return value == 0 || value == 1;
    case KMEM_SET_MAGAZINE:
        return value >= 0 && value <= SLAB_MAX_MAGAZINE;
    case KMEM_SET_DEPOT:
        return value >= 0 && value <= SLAB_MAX_DEPOT;
    case KMEM_SHRINK:
    case KMEM_CHECK:
        return true;
    }
    return false;
}

// A flush leaves the harts their full slabs, since no list has those.
static void retire_full_slabs(struct kmem_cache *cache)
{
    struct hart_cache *local;
    struct slab *slab = NULL;
    size_t left = 0;

    for_each_share (local, cache)
        left += local->owned;
    EVENT(log_flush_begin, cache);
    while (left > 0 && (slab = cache_next_slab(cache, slab))) {
        if (slab->owner != SLAB_NODE) {
            hart_retire_full(cache, *slab_share(cache, slab->owner), slab);
            left--;
        }
    }
    EVENT(log_flush_end, cache);
}

static void change_layers(struct kmem_cache *cache, unsigned pauser, enum kmem_setting setting,
                          long value)
{
    cache_flush(cache, pauser, false);
    retire_full_slabs(cache);
    if (setting == KMEM_SET_POLICY)
        cache->policy = (enum kmem_policy)value;
    else if (setting == KMEM_SET_MAGAZINE)
        cache->magazine_size = (unsigned)value;
    else
        cache->depot_size = (unsigned)value;
    cache_apply_settings(cache);
    EVENT(log_settings, cache);
}

static long tune(struct kmem_cache *cache, unsigned pauser, enum kmem_setting setting, long value)
{
    if (setting == KMEM_SHRINK) {
        size_t held = kmem_cache_pages(cache);

        cache_flush(cache, pauser, true);
        return (long)(held - kmem_cache_pages(cache) + shares_shrink(cache, pauser));
    }
    if (setting == KMEM_CHECK && !check_inboxes(cache))
        return 1;
    harts_deliver(); // neither the check nor the log knows of objects that are on their way
    if (setting == KMEM_CHECK)
        return check_cache(cache);
    if (setting == KMEM_SET_TRACE) {
        cache->traced = value;
        apply_trace_settings(cache);
    } else {
        change_layers(cache, pauser, setting, value);
    }
    return 0;
}

// `pauser` has paused the harts. `cache` may be NULL.
static long tune_and_resume(struct kmem_cache *cache, unsigned pauser, enum kmem_setting setting,
                            long value)
{
    long result = cache && is_valid(setting, value) ? tune(cache, pauser, setting, value) : -1;

    slab_resume(cache, false);
    return result;
}

long kmem_cache_tune(struct kmem_cache *cache, enum kmem_setting setting, long value)
{
    return tune_and_resume(cache, slab_pause(), setting, value);
}

size_t kmem_cache_shrink(struct kmem_cache *cache)
{
    return (size_t)kmem_cache_tune(cache, KMEM_SHRINK, 0);
}

unsigned kmem_cache_check(struct kmem_cache *cache)
{
    return (unsigned)kmem_cache_tune(cache, KMEM_CHECK, 0);
}

static bool has_name(const struct kmem_cache *cache, const char *name)
{
    size_t i = 0;

    while (cache->name[i] && name[i] == cache->name[i])
        i++;
    return name[i] == cache->name[i] || i == SLAB_NAME_MAX - 1; // a long name was cut there
}

// The oldest cache of that name, or NULL.
static struct kmem_cache *find_cache(const char *name)
{
    struct kmem_cache *cache;

    for_each_cache (cache)
        if (name && has_name(cache, name))
            break;
    return cache;
}

// One pause covers the search and the change, so that the cache cannot be destroyed in between.
long kmem_cache_tune_named(const char *name, enum kmem_setting setting, long value)
{
    unsigned pauser = slab_pause();

    return tune_and_resume(find_cache(name), pauser, setting, value);
}

void kmem_set_logging(bool on)
{
    struct kmem_cache *cache;

    slab_pause();
    harts_deliver();
    slab_settings.logging = on;
    for_each_cache (cache)
        apply_trace_settings(cache);
    slab_resume(NULL, false);
}

void kmem_set_fault_hook(bool (*should_fail)(void))
{
    struct kmem_cache *cache;

    slab_port_pause_harts();
    slab_settings.should_fail = should_fail;
    for_each_cache (cache)
        cache_apply_settings(cache);
    slab_port_resume_harts();
}

// Dumps `cache`, or if that is NULL the one called `name`, if there is one.
static bool pause_and_dump(struct kmem_cache *cache, const char *name, void (*print_obj)(void *))
{
    slab_port_dump_begin();
    slab_pause();
    if (!cache)
        cache = find_cache(name);
    if (cache) {
        harts_deliver(); // the dump shows one free list for each slab
        dump_cache(cache, print_obj);
    }
    slab_resume(NULL, false);
    slab_port_dump_end();
    return cache != NULL;
}

void print_kmem_cache(struct kmem_cache *cache, void (*print_obj)(void *))
{
    pause_and_dump(cache, NULL, print_obj);
}

bool print_kmem_cache_named(const char *name)
{
    return pause_and_dump(NULL, name, NULL);
}
