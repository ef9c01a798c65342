// The calls that turn the watchers on, or have them look at a cache. Each pauses the harts. A build
// without SLAB_WATCH leaves this file out, with those of watch/.

#include "kernel/slab.h"
#include "kernel/slab/layers.h"
#include "kernel/slab/watch/survey.h"

unsigned kmem_cache_check(struct kmem_cache *cache)
{
    return (unsigned)kmem_cache_tune(cache, KMEM_CHECK, 0);
}

void kmem_set_logging(bool on)
{
    unsigned pauser = slab_pause();
    struct kmem_cache *cache;

    slab_settings.logging = on;
    for_each_cache (cache)
        cache_apply_tracing(cache, pauser);
    slab_resume();
}

void kmem_set_fault_hook(bool (*should_fail)(void))
{
    struct kmem_cache *cache;

    slab_port_pause_harts();
    slab_settings.should_fail = should_fail;
    for_each_cache (cache)
        cache_apply_watchers(cache);
    slab_port_resume_harts();
}

// Dumps `cache`, or if that is NULL the one called `name`, if there is one.
static bool pause_and_dump(struct kmem_cache *cache, const char *name, void (*print_obj)(void *))
{
    slab_port_dump_begin();

    unsigned pauser = slab_pause();

    if (!cache)
        cache = cache_named(name);
    if (cache) {
        cache_end_quarantine(cache, pauser); // a dump has no place for its objects
        dump_cache(cache, print_obj);
    }
    slab_resume();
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
