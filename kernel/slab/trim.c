// The trim: now and then, a hart empties its magazines, and releases the spare slabs that have not
// been needed since the time before. It goes in short steps, and pauses nobody.
//
// A cache that is printing its log keeps its magazines, or lines would appear at an idle prompt.

#include "kernel/slab.h"
#include "kernel/slab/layers.h"

#define SLABS_IN_A_STEP 16

#define ALL_HARTS ((uint32_t)-1)

static void flush_unless_logged(struct kmem_cache *cache, struct hart_cache *local)
{
    if (share_exists(local) && !cache_is_logged(cache))
        magazine_flush(cache, local);
}

static void age_spares(struct kmem_cache *cache, uint32_t trimmers)
{
    struct slab_node *node;

    for_each_node (node, cache)
        spares_age(node, trimmers);
}

// Inside the guard, which it leaves. Returns whether the cache had any surplus to release.
static bool release_some_and_leave(struct kmem_cache *cache, unsigned hart, bool may_destruct)
{
    if (cache->destruct && may_destruct)
        return cache_destruct_and_leave(cache, hart, true) > 0;

    size_t pages = 0;

    if (!cache->destruct && cache_has_spares(cache)) {
        cache_add_user(cache); // so that source_is_held() sees the slabs on their way
        pages = slabs_release(cache, hart, spares_take_surplus(cache, hart, SLABS_IN_A_STEP));
        cache_drop_user(cache, hart);
    }
    slab_port_leave();
    return pages > 0;
}

bool kmem_trim_step(struct kmem_trim *trim)
{
    bool may_destruct = !slab_port_holds_lock();
    unsigned hart = slab_port_enter();
    struct kmem_cache *cache = cache_after(trim->done);

    if (!cache) {
        slab_port_leave();
        return false;
    }

    unsigned long serial = cache->serial;

    if (trim->aged < serial) {
        trim->aged = serial;
        flush_unless_logged(cache, *slab_share(cache, hart));
        age_spares(cache, (uint32_t)1 << hart % 32);
        slab_port_leave();
        return true;
    }

    bool has_spares = cache_has_spares(cache);

    if (!release_some_and_leave(cache, hart, may_destruct)) {
        trim->done = serial;
        trim->has_more |= has_spares;
    }
    return true;
}

static bool finish(struct kmem_trim trim)
{
    while (kmem_trim_step(&trim))
        continue;
    return trim.has_more;
}

bool kmem_trim(void)
{
    return finish((struct kmem_trim){0});
}

// Only the other harts' magazines need the pause.
bool kmem_trim_all(void)
{
    struct kmem_trim trim = {0};
    struct kmem_cache *cache;
    struct hart_cache *local;

    slab_pause();
    for_each_cache (cache) {
        for_each_share (local, cache)
            flush_unless_logged(cache, local);
        age_spares(cache, ALL_HARTS);
        trim.aged = cache->serial;
    }
    slab_resume();
    return finish(trim);
}
