// Turns pages into slabs and slabs back into pages, and keeps the tally of them.
//
// A constructor or destructor is the user's code, and may allocate or take locks. So it never runs
// inside the guard. Its slab is nowhere meanwhile, and only the caller knows of it.

#include "kernel/slab.h"
#include "kernel/slab/layers.h"
#include "kernel/slab/watch/debug.h"

struct slab_memory slab_memory;

// A pauser works with every hart's share, but the port sees it take and give pages as itself.
static int pausing_hart = -1;

static inline unsigned running_hart(unsigned hart)
{
    return slab_unlikely(pausing_hart >= 0) ? (unsigned)pausing_hart : hart;
}

unsigned slab_pause(void)
{
    unsigned pauser = slab_port_pause_harts();

    pausing_hart = (int)pauser;
    return pauser;
}

void slab_resume(void)
{
    pausing_hart = -1;
    slab_port_resume_harts();
}

void kmem_set_page_count(size_t pages)
{
    slab_poke(slab_memory.bytes, pages * SLAB_PAGE_SIZE);
}

static slab_never_inline void *pages_from_source(const struct kmem_cache *cache, size_t count)
{
    const struct kmem_page_source *source = cache->source;
    char *pages = source->alloc(source->arg, count);

    if (!pages || ((uintptr_t)pages % SLAB_PAGE_SIZE == 0 && slab_memory_contains(pages) &&
                   slab_memory_contains(pages + (count - 1) * SLAB_PAGE_SIZE) &&
                   slab_descriptor(pages)->slab.block.pages == 0))
        return pages;
    if (SLAB_WATCH)
        debug_report_bad_pages(cache, pages);
    source->free(source->arg, pages, count);
    return NULL;
}

static inline void *get_pages(const struct kmem_cache *cache, unsigned hart, size_t count)
{
    return slab_unlikely(cache->source) ? pages_from_source(cache, count)
                                        : slab_port_alloc_pages(running_hart(hart), count);
}

inline struct slab *slab_describe(struct kmem_cache *cache, void *pages, size_t count,
                                  size_t capacity)
{
    struct page_descriptor *descriptors = slab_descriptor(pages);

    for (size_t i = 1; slab_unlikely(i < count); i++) {
        descriptors[i].cache = cache;
        descriptors[i].slab.page_index = (uint8_t)i;
    }
    descriptors->cache = cache;
    descriptors->slab.place = SLAB_NOWHERE;
    descriptors->slab.page_count = (uint8_t)count;
    descriptors->slab.capacity = (uint16_t)capacity;
    return &descriptors->slab;
}

// A page that is no slab has no cache and a page_index of 0, and is no large block either.
inline void slab_forget(struct slab *slab)
{
    struct page_descriptor *descriptors = descriptors_of(slab);

    slab->block.pages = 0;
    descriptors->cache = NULL;
    for (size_t i = 1; slab_unlikely(i < slab->page_count); i++) {
        descriptors[i].cache = NULL;
        descriptors[i].slab.page_index = 0;
    }
}

// Where memory is in pieces, the smallest slab that holds an object is better than none.
static slab_never_inline struct slab *make_short_slab(struct kmem_cache *cache, unsigned hart)
{
    size_t count = layout_fewest_pages(cache);
    void *pages = count < cache->pages_per_slab ? get_pages(cache, hart, count) : NULL;

    return pages ? slab_describe(cache, pages, count, layout_capacity(cache, count)) : NULL;
}

static slab_quick struct slab *make_slab(struct kmem_cache *cache, unsigned hart)
{
    void *pages = get_pages(cache, hart, cache->pages_per_slab);

    if (slab_unlikely(!pages))
        return make_short_slab(cache, hart);
    return slab_describe(cache, pages, cache->pages_per_slab, cache->objects_per_slab);
}

struct slab *slabs_make(struct kmem_cache *cache, unsigned hart, size_t count)
{
    struct slab *slabs = NULL, *slab;

    for (; count > 0 && (slab = make_slab(cache, hart)); count--) {
        if (cache_is_debugged(cache))
            debug_prepare_slab(cache, slab);
        slab->next = slabs;
        slabs = slab;
    }
    return slabs;
}

size_t slabs_release(struct kmem_cache *cache, unsigned hart, struct slab *slabs)
{
    const struct kmem_page_source *source = cache->source;
    size_t pages = 0;

    hart = running_hart(hart);
    for (struct slab *slab; (slab = slabs);) {
        size_t count = slab->page_count;

        slabs = slab->next;
        if (cache_is_debugged(cache))
            debug_check_slab(cache, slab);
        slab_forget(slab);
        if (slab_unlikely(source))
            source->free(source->arg, slab_address(slab), count);
        else
            slab_port_free_pages(hart, slab_address(slab), count);
        pages += count;
    }
    return pages;
}

void slab_construct(struct kmem_cache *cache, struct slab *slab)
{
    if (cache->construct)
        for_each_index (index, cache, slab)
            cache->construct(slab_object(cache, slab, index));
}

void slab_destruct(struct kmem_cache *cache, struct slab *slab)
{
    if (!cache->destruct)
        return;
    if (SLAB_WATCH)
        debug_observe_slab(cache, slab, slab_settings.config.on_alloc);
    for_each_index (index, cache, slab)
        cache->destruct(slab_object(cache, slab, index));
    if (SLAB_WATCH)
        debug_observe_slab(cache, slab, slab_settings.config.on_free);
}

struct slab *cache_next_slab(const struct kmem_cache *cache, const struct slab *slab)
{
    struct page_descriptor *at = slab_descriptor((void *)slab_memory.start);
    struct page_descriptor *end = at + slab_peek(slab_memory.bytes) / SLAB_PAGE_SIZE;

    for (at = slab ? descriptors_of(slab) + 1 : at; at < end; at++)
        if (at->cache == cache && at->slab.page_index == 0 && at->slab.place != SLAB_NOWHERE)
            return &at->slab;
    return NULL;
}

// The tally.

// `sign` is 1 or -1. Returns the number of slabs, with the tally's lock held.
static slab_quick unsigned lock_and_count(struct kmem_cache *cache, struct slab_node *node,
                                          const struct slab *slabs, int sign)
{
    struct slab_tally *tally = &cache->tally;
    int count = 0, pages = 0;
    long objects = 0;

    for (; slabs; slabs = slabs->next) {
        count++;
        pages += slabs->page_count;
        objects += slabs->capacity;
    }
    (void)slab_port_lock(&tally->lock);
    node->slab_count += (unsigned)(sign * count);
    tally->slabs += (unsigned)(sign * count);
    tally->objects += (unsigned long)(sign * objects);
    slab_poke(tally->pages, tally->pages + (unsigned)(sign * pages));
    return (unsigned)count;
}

void tally_add(struct kmem_cache *cache, struct hart_cache *local, struct slab *slabs)
{
    struct slab_tally *tally = &cache->tally;
    unsigned count = lock_and_count(cache, local->node, slabs, 1);

    if (tally->slabs > tally->peak_slabs)
        tally->peak_slabs = tally->slabs;
    slab_port_unlock(&tally->lock);
    local->grown = (uint16_t)slab_min(local->grown + count, 0xffff);
    COUNT(local, slabs_made, count);
    COUNT(local, locks, 1);
}

void tally_remove(struct kmem_cache *cache, unsigned hart, struct slab_node *node,
                  struct slab *slabs)
{
    unsigned count = lock_and_count(cache, node, slabs, -1);

    COUNT(share_or_first(cache, hart), slabs_released, count);
    slab_port_unlock(&cache->tally.lock);
}

void tally_move(struct kmem_cache *cache, struct slab_node *from, struct slab_node *to,
                size_t count)
{
    (void)slab_port_lock(&cache->tally.lock);
    from->slab_count -= (unsigned)count;
    to->slab_count += (unsigned)count;
    slab_port_unlock(&cache->tally.lock);
}

size_t kmem_cache_pages(const struct kmem_cache *cache)
{
    return slab_peek(cache->tally.pages);
}
