// Creates and destroys caches, and keeps the list of them.

#include "kernel/slab.h"
#include "kernel/slab/freeset.h"
#include "kernel/slab/layers.h"
#include "kernel/slab/watch/debug.h"
#include "kernel/slab/watch/quarantine.h"

#define MOST_PAGES_ASKED 32

#define BOOKMARKS 16

struct slab_settings slab_settings;
bool slab_has_debug_caches;

// A cache joins the list from inside the guard, and leaves it only in a pause.
static struct slab_lock caches_lock; // guards these three
static struct list_head slab_caches = LIST_HEAD_INIT(slab_caches);
static unsigned long caches_made;
static struct kmem_cache *bookmarks[BOOKMARKS]; // where recent walks of the list have got to

void kmem_init(const struct kmem_config *config)
{
    slab_settings.config = *config;
    slab_memory.start = (uintptr_t)config->memory;
    slab_memory.bytes = config->pages * SLAB_PAGE_SIZE;
    slab_memory.origin = (uintptr_t)config->descriptors -
                         slab_memory.start / SLAB_PAGE_SIZE * sizeof(struct page_descriptor);
}

struct kmem_cache *cache_after(unsigned long serial)
{
    (void)slab_port_lock(&caches_lock);

    struct kmem_cache *mark = serial ? bookmarks[serial % BOOKMARKS] : NULL, *cache = NULL;
    struct list_head *link = mark && mark->serial <= serial ? &mark->all_caches : &slab_caches;

    while (!cache && (link = link->next) != &slab_caches)
        if (list_entry(link, struct kmem_cache, all_caches)->serial > serial)
            cache = list_entry(link, struct kmem_cache, all_caches);
    if (cache)
        bookmarks[cache->serial % BOOKMARKS] = cache;
    slab_port_unlock(&caches_lock);
    return cache;
}

struct kmem_cache *cache_named(const char *name)
{
    struct kmem_cache *cache;

    for_each_cache (cache)
        if (name && slab_names_agree(cache->name, name))
            break;
    return cache;
}

static const char *check_request(const char *name, size_t object_size,
                                 const struct kmem_cache_options *options,
                                 const struct kmem_page_source *source)
{
    if (source && (!source->alloc || !source->free))
        return "its source of pages lacks a function";
    if (!name || !*name)
        return "it has no name";
    if (object_size == 0)
        return "the object size is 0";
    if (object_size > SLAB_MAX_OBJECT_SIZE)
        return "the object size is over 512 KiB";
    if ((options->align & (options->align - 1)) != 0 || options->align > SLAB_PAGE_SIZE)
        return "the alignment is not a power of two up to a page";
    if (options->flags >= KMEM_SLAB_PAGES(MOST_PAGES_ASKED + 1))
        return "it asks for slabs of over 32 pages";
    if (options->flags % KMEM_SLAB_PAGES(1) >= 2 * KMEM_FREE_LIST)
        return "it has a flag that means nothing";
    if (!SLAB_WATCH && (options->flags & KMEM_DEBUG))
        return "this build has no debug checks";
    return NULL;
}

static struct kmem_cache *alloc_cache(void)
{
    unsigned hart = slab_port_enter();
    bool injected = slab_fault_injected();
    struct kmem_cache *cache = injected ? NULL : cache_alloc_pages(hart);

    slab_port_leave();
    if (!cache && !injected) {
        cache = cache_alloc_pages(slab_reclaim_and_pause(NULL));
        slab_resume();
    }
    return cache;
}

// The rest of the cache's own page. Descriptors are written only inside the guard, since a pauser
// may be reading them all.
static void make_in_cache_slab(struct kmem_cache *cache)
{
    slab_port_enter();
    cache->in_cache = slab_describe(cache, cache, 1, layout_capacity(cache, 1));
    freeset_init(cache, cache->in_cache);
    if (cache_is_debugged(cache)) {
        slab_poke(slab_has_debug_caches, true);
        *quarantine_of(cache) = (struct quarantine){0};
        debug_prepare_slab(cache, cache->in_cache);
    }
    slab_port_leave();
    slab_construct(cache, cache->in_cache);
}

// From here on other harts can find the cache. That takes no pause.
static void publish(struct kmem_cache *cache)
{
    slab_port_enter();
    cache_apply_settings(cache);

    unsigned node = cache_node_near(cache, slab_port_page_node(cache));

    cache->in_cache->place =
        (int16_t)(cache->in_cache_objects ? SLAB_PARTIAL_AT(node) : SLAB_FULL_AT(node));
    (void)slab_port_lock(&caches_lock);
    cache->serial = ++caches_made;
    list_add_tail(&cache->all_caches, &slab_caches);
    slab_port_unlock(&caches_lock);
    EVENT(log_created, cache);
    slab_port_leave();
}

struct kmem_cache *kmem_cache_create_from(const char *name, size_t object_size,
                                          const struct kmem_cache_options *options,
                                          const struct kmem_page_source *source)
{
    struct kmem_cache_options chosen = options ? *options : (struct kmem_cache_options){0};
    const char *fault = check_request(name, object_size, &chosen, source);

    if (fault) {
        report_refusal(name, fault);
        return NULL;
    }

    struct kmem_cache *cache = alloc_cache();

    if (!cache)
        return NULL;
    for (size_t i = 0; i < SLAB_NAME_MAX - 1 && name[i]; i++)
        cache->name[i] = name[i];
    if (slab_settings.config.extra_flags)
        chosen.flags |= slab_settings.config.extra_flags(cache->name);
    cache->tally.users = 1;
    cache->object_size = (unsigned)object_size;
    cache->flags = chosen.flags;
    cache->source = source;
    cache->construct = chosen.construct;
    cache->destruct = chosen.destruct;
    if (cache->flags & KMEM_RANDOM_ORDER)
        slab_poke(slab_settings.random_key, (unsigned long)slab_port_random());
    cache->policy = cache->flags & KMEM_LOCKED ? KMEM_POLICY_LOCKED : KMEM_POLICY_PERCPU;
    cache->traced = cache->flags & KMEM_TRACE;
    layout_cache(cache, chosen.align > SLAB_MIN_ALIGN ? chosen.align : SLAB_MIN_ALIGN);
    make_in_cache_slab(cache);
    publish(cache);
    return cache;
}

struct kmem_cache *kmem_cache_create_with(const char *name, size_t object_size,
                                          const struct kmem_cache_options *options)
{
    return kmem_cache_create_from(name, object_size, options, NULL);
}

struct kmem_cache *kmem_cache_create(const char *name, unsigned object_size)
{
    struct kmem_cache_options options = {.flags = KMEM_TRACE | KMEM_ONE_PAGE | KMEM_NO_DEPOT |
                                                  KMEM_FREE_LIST};

    return kmem_cache_create_with(name, object_size, &options);
}

void cache_add_user(struct kmem_cache *cache)
{
    (void)slab_port_lock(&cache->tally.lock);
    slab_poke(cache->tally.users, cache->tally.users + 1);
    slab_port_unlock(&cache->tally.lock);
}

void cache_drop_user(struct kmem_cache *cache, unsigned hart)
{
    (void)slab_port_lock(&cache->tally.lock);

    bool was_last = cache->tally.users == 1;

    slab_poke(cache->tally.users, cache->tally.users - 1);
    slab_port_unlock(&cache->tally.lock);
    if (was_last) {
        slab_forget(cache->in_cache);
        cache_free_pages(cache, hart);
    }
}

// The harts are paused, and every object is free.
static void withdraw(struct kmem_cache *cache)
{
    list_del(&cache->all_caches);
    if (bookmarks[cache->serial % BOOKMARKS] == cache)
        bookmarks[cache->serial % BOOKMARKS] = NULL;
    EVENT(log_destroyed, cache);
    if (cache_is_debugged(cache))
        debug_check_slab(cache, cache->in_cache);
}

void kmem_cache_destroy(struct kmem_cache *cache)
{
    if (!cache)
        return;
    cache_shrink(cache, slab_pause());
    while (cache_has_spares(cache)) { // which wait for their destructors
        cache_resume_and_destruct(cache);
        cache_shrink(cache, slab_pause());
    }

    bool is_unused = cache->tally.slabs == 0 && slab_is_empty(cache->in_cache);

    if (is_unused)
        withdraw(cache);
    else if (SLAB_WATCH)
        debug_report_leaks(cache);
    slab_resume();
    if (is_unused) {
        slab_destruct(cache, cache->in_cache);
        cache_drop_user(cache, slab_port_enter());
        slab_port_leave();
    }
}

size_t kmem_cache_size(const struct kmem_cache *cache)
{
    return cache->object_size;
}

const char *kmem_cache_name(const struct kmem_cache *cache)
{
    return cache->name;
}
