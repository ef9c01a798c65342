// Turns pages into slabs, and slabs back into pages.
//
// A constructor or destructor is the user's code, and may allocate or take locks. So it never runs
// inside the guard. A slab is constructed by the allocation that needs it, before it comes here.
// One that needs destructing is *doomed*: it waits on a hart's list until a call leaves the guard.

#include "kernel/slab.h"
#include "kernel/slab/layers.h"
#include "kernel/slab/watch/debug.h"

struct slab_memory slab_memory;

// A pauser works with every hart's share, but the port sees it take and give pages as itself.
static int pausing_hart = -1;

static inline unsigned running_hart(const struct hart_cache *local)
{
    return (unsigned)(slab_unlikely(pausing_hart >= 0) ? pausing_hart : local->hart);
}

void kmem_set_page_count(size_t pages)
{
    slab_poke(slab_memory.bytes, pages * SLAB_PAGE_SIZE);
}

void *slab_get_pages(struct kmem_cache *cache, unsigned hart)
{
    const struct kmem_page_source *source = cache->source;
    size_t count = cache->pages_per_slab;

    if (!source)
        return slab_port_alloc_pages(hart, count);

    char *pages = source->alloc(source->arg, count);

    if (!pages || ((uintptr_t)pages % SLAB_PAGE_SIZE == 0 && slab_memory_contains(pages) &&
                   slab_memory_contains(pages + (count - 1) * SLAB_PAGE_SIZE) &&
                   descriptor_of(pages)->slab.block.pages == 0))
        return pages;
    debug_report_bad_pages(cache, pages);
    source->free(source->arg, pages, count);
    return NULL;
}

void slab_put_pages(struct kmem_cache *cache, unsigned hart, void *pages)
{
    if (slab_unlikely(cache->source))
        cache->source->free(cache->source->arg, pages, cache->pages_per_slab);
    else
        slab_port_free_pages(hart, pages, cache->pages_per_slab);
}

inline struct slab *slab_describe(struct kmem_cache *cache, void *pages, size_t count, int owner)
{
    struct page_descriptor *descriptors = descriptor_of(pages);

    for (size_t i = 1; slab_unlikely(i < count); i++) {
        descriptors[i].cache = cache;
        descriptors[i].slab.owner = (int16_t)owner;
        descriptors[i].slab.page_index = (uint8_t)i;
    }
    descriptors->cache = cache;
    descriptors->slab.owner = (int16_t)owner;
    descriptors->slab.own.free_list = NULL;
    descriptors->slab.last_hart = (uint8_t)owner;
    return &descriptors->slab;
}

// A page that is no slab has no cache and a page_index of 0, and is no large block either.
inline void slab_forget(struct slab *slab, size_t count)
{
    struct page_descriptor *descriptors = (struct page_descriptor *)slab;

    slab->block.pages = 0;
    descriptors->cache = NULL;
    for (size_t i = 1; slab_unlikely(i < count); i++) {
        descriptors[i].cache = NULL;
        descriptors[i].slab.page_index = 0;
    }
}

struct slab *cache_next_slab(const struct kmem_cache *cache, const struct slab *slab)
{
    struct page_descriptor *at = descriptor_of((void *)slab_memory.start);
    struct page_descriptor *end = at + slab_peek(slab_memory.bytes) / SLAB_PAGE_SIZE;

    for (at = slab ? (struct page_descriptor *)slab + 1 : at; at < end; at++)
        if (at->cache == cache && at->slab.page_index == 0 && at->slab.owner != SLAB_NOBODY)
            return &at->slab;
    return NULL;
}

// The pages of a slab that is `ready`, or else new ones that are on the same node as `last`.
static __attribute__((noinline)) void *next_pages(struct kmem_cache *cache, unsigned hart,
                                                  struct slab *ready, struct slab *last)
{
    void *pages = ready ? slab_address(ready) : slab_get_pages(cache, hart);

    if (!pages || !last || home_node(cache, pages) == home_node(cache, slab_address(last)))
        return pages;
    slab_put_pages(cache, hart, pages);
    return NULL;
}

struct slab *slab_make(struct kmem_cache *cache, struct hart_cache *local, size_t *count)
{
    struct slab *slabs = NULL, *ready = local->home->constructed;
    size_t made = 0, most = cache->construct ? ready != NULL : *count;
    bool is_usual = cache->mode < SLAB_TENDED && !cache->source && !cache->other_nodes;
    size_t length = cache->pages_per_slab;
    unsigned hart = running_hart(local);
    int owner = local->hart;

    local->home->constructed = NULL;
    for (void *pages; made < most; made++) {
        pages = slab_likely(is_usual) ? slab_port_alloc_pages(hart, length)
                                      : next_pages(cache, hart, ready, slabs);
        if (!pages)
            break;
        slab_push_on(&slabs, slab_describe(cache, pages, length, owner));
        if (slab_unlikely(!is_usual) && cache->mode >= SLAB_WATCHED) {
            if (!ready)
                slab_construct(cache, slabs); // for the debug checks alone
            EVENT(log_slab_made, cache, slabs);
        }
    }
    local->counters.slabs_made += *count = made;
    return slabs;
}

void slab_construct(struct kmem_cache *cache, struct slab *slab)
{
    if (cache->flags & KMEM_DEBUG)
        debug_prepare_slab(cache, slab);
    for (unsigned i = 0; cache->construct && i < slab_capacity(cache, slab); i++)
        cache->construct(slab_object(cache, slab, i));
}

void slab_destruct(struct kmem_cache *cache, struct slab *slab)
{
    if (!cache->destruct)
        return;
    debug_observe_slab(cache, slab, slab_settings.config.on_alloc);
    for (unsigned i = 0; i < slab_capacity(cache, slab); i++)
        cache->destruct(slab_object(cache, slab, i));
    debug_observe_slab(cache, slab, slab_settings.config.on_free);
}

static void free_slab(struct kmem_cache *cache, unsigned hart, struct slab *slab)
{
    slab_forget(slab, cache->pages_per_slab);
    slab_put_pages(cache, hart, slab_address(slab));
}

// One task may destroy a cache while another still runs its destructors. So a doomed slab counts as
// a user of its cache.
__attribute__((noinline)) void slab_release_tended(struct kmem_cache *cache, unsigned hart,
                                                   struct slab *slab)
{
    if (cache->flags & KMEM_DEBUG)
        debug_check_unused_slab(cache, slab);
    if (!cache->destruct) {
        free_slab(cache, hart, slab);
        return;
    }
    slab_set_owner(cache, slab, SLAB_NOBODY);
    slab_push_on(&slab_harts[hart].doomed, slab);
    slab_port_request_trim(); // in case this call may not run them
    (void)slab_port_lock(&cache->lock);
    cache->users++;
    slab_port_unlock(&cache->lock);
}

void slab_release(struct kmem_cache *cache, struct hart_cache *local, struct slab *slabs)
{
    bool is_usual = cache->mode < SLAB_TENDED && !cache->source;
    size_t length = cache->pages_per_slab, count = 0;
    unsigned hart = running_hart(local);

    for (struct slab *slab; (slab = slabs); count++) {
        slabs = slab->own.next;
        if (slab_likely(is_usual)) {
            slab_forget(slab, length);
            slab_port_free_pages(hart, slab_address(slab), length);
        } else {
            slab_release_tended(cache, hart, slab);
        }
    }
    local->counters.slabs_released += count;
}

static struct kmem_cache *cache_of_slab(struct slab *slab)
{
    return ((struct page_descriptor *)slab)->cache;
}

// Moves those of a hart's doomed slabs that may be finished to `gathered`.
static void gather_doomed(unsigned hart, const struct kmem_cache *cache, bool of_all,
                          struct slab **gathered)
{
    for (struct slab **link = &slab_harts[hart].doomed, *slab; (slab = *link);) {
        if (of_all || cache_of_slab(slab) == cache) {
            *link = slab->own.next;
            slab_push_on(gathered, slab);
        } else {
            link = &slab->own.next;
        }
    }
}

static void finish_doomed(struct slab *gathered)
{
    for (struct slab *slab; (slab = gathered);) {
        struct kmem_cache *cache = cache_of_slab(slab);

        gathered = slab->own.next;
        slab_destruct(cache, slab);

        unsigned hart = slab_port_enter();

        free_slab(cache, hart, slab);
        cache_drop_user(cache, hart);
        slab_port_leave();
    }
}

void slab_leave(unsigned hart, const struct kmem_cache *cache, bool of_all)
{
    struct slab *gathered = NULL;

    gather_doomed(hart, cache, of_all, &gathered);
    slab_port_leave();
    finish_doomed(gathered);
}

unsigned slab_pause(void)
{
    unsigned pauser = slab_port_pause_harts();

    pausing_hart = (int)pauser;
    return pauser;
}

void slab_resume(const struct kmem_cache *cache, bool of_all)
{
    struct slab *gathered = NULL;

    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        gather_doomed(hart, cache, of_all, &gathered);
    pausing_hart = -1;
    slab_port_resume_harts();
    finish_doomed(gathered);
}

bool slab_has_doomed(const struct kmem_cache *cache, bool of_all)
{
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        for (struct slab *slab = slab_harts[hart].doomed; slab; slab = slab->own.next)
            if (of_all || cache_of_slab(slab) == cache)
                return true;
    return false;
}
