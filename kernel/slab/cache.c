// Creates and destroys caches, and keeps the list of them.
//
// Beside its own page, a cache has pages for the harts' shares. With a few harts, each has its
// share from the start. With many, most never use most caches: so only hart 0 does, and another
// gets its own on first use, which a shrink may take back.

#include "kernel/slab.h"
#include "kernel/slab/layers.h"
#include "kernel/slab/watch/debug.h"
#include "kernel/slab/watch/stats.h"

// With the pages that layout.c may add, this keeps a slab within what a short link can span.
#define MOST_PAGES_ASKED 32

#define BOOKMARKS 16

_Static_assert(SLAB_MAX_NODES * sizeof(struct slab_node) <= SLAB_PAGE_SIZE, "they share a page");

struct slab_settings slab_settings;

static void *no_objects[1];
struct hart_cache slab_no_share = {.top = no_objects + 1};

// A cache joins the list from inside the guard, and leaves it only in a pause.
static struct slab_lock caches_lock; // guards these three
static struct list_head slab_caches = LIST_HEAD_INIT(slab_caches);
static unsigned long caches_made;
static struct kmem_cache *bookmarks[BOOKMARKS]; // where recent walks of the list have got to

static void hart_init(struct slab_hart *home)
{
    list_init(&home->keeping);
    home->budget = SLAB_DEPOT_BYTES;
}

void kmem_init(const struct kmem_config *config)
{
    slab_settings.config = *config;
    slab_memory.start = (uintptr_t)config->memory;
    slab_memory.bytes = config->pages * SLAB_PAGE_SIZE;
    slab_memory.origin = (uintptr_t)config->descriptors -
                         slab_memory.start / SLAB_PAGE_SIZE * sizeof(struct page_descriptor);
    for (unsigned hart = 0; hart < (SLAB_MANY_HARTS ? 1 : SLAB_MAX_HARTS); hart++)
        hart_init(&slab_harts[hart]);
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

// Makes a hart's share in its place in a run of pages.
static struct hart_cache *share_init(struct kmem_cache *cache, unsigned hart, char *run)
{
    size_t offset = SLAB_MANY_HARTS ? slab_colour(cache) % (SLAB_PAGE_SIZE / 2)
                                    : (size_t)hart % SHARES_PER_RUN * SLAB_HART_CACHE_BYTES;
    struct hart_cache *local = (void *)(run + offset);

    __builtin_memset(local, 0, offsetof(struct hart_cache, slots[1]));
    local->cache = cache;
    local->node = cache_node(cache, slab_port_hart_node(hart));
    local->top = magazine_bottom(local);
    local->descriptors = slab_memory.origin;
    local->hart = (int16_t)hart;
    local->home = &slab_harts[hart];
    return *slab_share(cache, hart) = local;
}

static void free_run_of(struct hart_cache *local, unsigned hart)
{
    slab_port_free_pages(hart, (char *)local - (uintptr_t)local % SLAB_PAGE_SIZE, SHARE_PAGES);
}

struct hart_cache *share_add(struct kmem_cache *cache, unsigned hart)
{
    char *run = slab_port_alloc_pages(hart, SHARE_PAGES);

    if (!run)
        return NULL;
    if (!slab_harts[hart].keeping.next)
        hart_init(&slab_harts[hart]);
    magazine_configure(cache, share_init(cache, hart, run));
    return *slab_share(cache, hart);
}

size_t shares_shrink(struct kmem_cache *cache, unsigned pauser)
{
    struct hart_cache *local;
    size_t pages = 0;

    for_each_share (local, cache) {
        if (SLAB_MANY_HARTS && local->hart != 0 && local->owned == 0) {
            struct hart_cache *heir = *slab_share(cache, 0);

            counters_add(&heir->counters, local);
            heir->posted += local->posted;
            *slab_share(cache, local->hart) = &slab_no_share;
            free_run_of(local, pauser);
            pages += SHARE_PAGES;
        }
    }
    return pages;
}

// Copes with a cache that got only some of its pages.
static void free_own_pages(struct kmem_cache *cache, unsigned hart)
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
    struct slab_node *node;
    char *run = NULL;

    if (slab_port_node_count() > 1 && !(cache->other_nodes = slab_port_alloc_pages(hart, 1)))
        return false;
    for_each_node (node, cache) {
        __builtin_memset(node, 0, sizeof(*node));
        list_init(&node->partial);
    }
    for (unsigned owner = 0; owner < (SLAB_MANY_HARTS ? 1 : slab_port_hart_count()); owner++) {
        if (owner % SHARES_PER_RUN == 0 && !(run = slab_port_alloc_pages(hart, SHARE_PAGES)))
            return false;
        share_init(cache, owner, run);
    }
    return true;
}

// A zeroed cache with its first shares and empty lists; or NULL, if the port has too few pages.
static struct kmem_cache *alloc_own_pages(unsigned hart)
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
    free_own_pages(cache, hart);
    return NULL;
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
    return NULL;
}

// Descriptors are written only inside the guard, since a pauser may be reading them all.
static struct kmem_cache *alloc_described(unsigned hart)
{
    struct kmem_cache *cache = alloc_own_pages(hart);

    if (cache)
        cache->in_cache = slab_describe(cache, cache, 1, SLAB_NODE);
    return cache;
}

static struct kmem_cache *alloc_cache(void)
{
    unsigned hart = slab_port_enter();
    bool injected = slab_fault_injected();
    struct kmem_cache *cache = injected ? NULL : alloc_described(hart);

    slab_port_leave();
    if (!cache && !injected) {
        hart = slab_reclaim_and_pause(NULL);
        cache = alloc_described(hart);
        slab_resume(NULL, false);
    }
    return cache;
}

// The rest of the cache's own page. Its objects start out free.
static void fill_in_cache_slab(struct kmem_cache *cache)
{
    struct slab *slab = cache->in_cache;
    unsigned count = cache->in_cache_objects;

    home_node(cache, cache)->free_count = count;
    slab->last_hart = 0;
    slab->taken = (uint16_t)(cache->objects_per_slab - count);
    slab_construct(cache, slab);
    if (count)
        slab_set_first_free(slab, (char *)cache,
                            freelist_build(cache, slab_object(cache, slab, 0), count));
}

// From here on other harts can find the cache. That takes no pause.
static void publish(struct kmem_cache *cache)
{
    slab_port_enter();
    cache_apply_settings(cache);
    EVENT(log_created, cache);
    (void)slab_port_lock(&caches_lock);
    cache->serial = ++caches_made;
    list_add_tail(&cache->all_caches, &slab_caches);
    slab_port_unlock(&caches_lock);
    slab_port_leave();
}

struct kmem_cache *kmem_cache_create_from(const char *name, size_t object_size,
                                          const struct kmem_cache_options *options,
                                          const struct kmem_page_source *source)
{
    struct kmem_cache_options chosen = options ? *options : (struct kmem_cache_options){0};
    const char *fault = check_request(name, object_size, &chosen, source);

    if (fault) {
        slab_port_enter();
        log_refused(name, fault);
        slab_port_leave();
        return NULL;
    }

    struct kmem_cache *cache = alloc_cache(); // on Linux, this may be what calls kmem_init()
    unsigned (*extra_flags)(const char *) = slab_settings.config.extra_flags;

    if (!cache)
        return NULL;
    for (size_t i = 0; i < SLAB_NAME_MAX - 1 && name[i]; i++)
        cache->name[i] = name[i];
    cache->users = 1;
    cache->object_size = (unsigned)object_size;
    cache->flags = chosen.flags | (extra_flags ? extra_flags(cache->name) : 0);
    cache->source = source;
    cache->construct = chosen.construct;
    cache->destruct = chosen.destruct;
    cache->link_key = (uintptr_t)slab_port_random();
    cache->policy = cache->flags & KMEM_LOCKED ? KMEM_POLICY_LOCKED : KMEM_POLICY_PERCPU;
    cache->traced = cache->flags & KMEM_TRACE;
    layout_cache(cache, chosen.align > SLAB_MIN_ALIGN ? chosen.align : SLAB_MIN_ALIGN);
    fill_in_cache_slab(cache);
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
    struct kmem_cache_options options = {.flags = KMEM_TRACE | KMEM_ONE_PAGE | KMEM_NO_DEPOT};

    return kmem_cache_create_with(name, object_size, &options);
}

void cache_drop_user(struct kmem_cache *cache, unsigned hart)
{
    (void)slab_port_lock(&cache->lock);

    bool was_last = --cache->users == 0;

    slab_port_unlock(&cache->lock);
    if (was_last) {
        slab_forget(cache->in_cache, 1);
        free_own_pages(cache, hart);
    }
}

void kmem_cache_destroy(struct kmem_cache *cache)
{
    if (!cache)
        return;

    unsigned pauser = slab_pause();

    cache_flush(cache, pauser, true);

    bool is_unused = cache_slab_count(cache) == 0 && cache->in_cache->owner == SLAB_NODE &&
                     slab_free_count(cache, cache->in_cache) == cache->in_cache_objects;

    if (is_unused) {
        list_del(&cache->all_caches);
        if (bookmarks[cache->serial % BOOKMARKS] == cache)
            bookmarks[cache->serial % BOOKMARKS] = NULL;
        if (cache->flags & KMEM_DEBUG)
            debug_check_unused_slab(cache, cache->in_cache);
        EVENT(log_destroyed, cache);
    } else {
        debug_report_leaks(cache);
    }
    slab_resume(cache, false);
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
