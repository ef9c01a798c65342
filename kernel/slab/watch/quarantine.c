#include "kernel/slab/watch/quarantine.h"

#include "kernel/slab/watch/debug.h"

// The caller holds the lock.
static void *take_oldest(const struct kmem_cache *cache, struct quarantine *quarantine)
{
    void *object = quarantine->oldest;

    if (object) {
        quarantine->oldest = debug_history(cache, object)->next_in_quarantine;
        slab_poke(quarantine->count, quarantine->count - 1);
    }
    return object;
}

void *quarantine_exchange(struct kmem_cache *cache, void *object)
{
    struct quarantine *quarantine = quarantine_of(cache);
    size_t room = slab_min(QUARANTINE_OBJECTS, QUARANTINE_BYTES / cache->stride + 1);

    (void)slab_port_lock(&cache->lock);
    debug_history(cache, object)->next_in_quarantine = NULL;
    if (quarantine->oldest)
        debug_history(cache, quarantine->newest)->next_in_quarantine = object;
    else
        quarantine->oldest = object;
    quarantine->newest = object;
    slab_poke(quarantine->count, quarantine->count + 1);

    void *released = quarantine->count > room ? take_oldest(cache, quarantine) : NULL;

    slab_port_unlock(&cache->lock);
    return released;
}

void *quarantine_take(struct kmem_cache *cache)
{
    (void)slab_port_lock(&cache->lock);

    void *object = take_oldest(cache, quarantine_of(cache));

    slab_port_unlock(&cache->lock);
    return object;
}
