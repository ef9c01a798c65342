// A cache's life: creation, tuning, shrinking and destruction. All of it is rare, so it pauses the
// harts and then runs as if it were alone.

#include "slab_cache.h"

#include "slab.h"
#include "slab_debug.h"
#include "slab_hart.h"
#include "slab_layout.h"
#include "slab_log.h"
#include "slab_node.h"

// Every kmem_cache starts a page. Were the magazines' heads to do so too, all that the fast path
// reads would compete for one set of the processor's cache.
#define HART_CACHE_OFFSET SLAB_CACHE_LINE

_Static_assert(HART_CACHE_OFFSET + sizeof(struct hart_cache) <= SLAB_HART_CACHE_BYTES,
               "SLAB_MAX_MAGAZINE is too large");

// Changed only while the harts are paused.
struct list_head slab_caches = LIST_HEAD_INIT(slab_caches);
static bool logging_on;
static bool (*fault_hook)(void);

static unsigned (*extra_flags)(const char *cache_name);

void kmem_init(const struct kmem_config *config)
{
    slab_pages_init(config);
    extra_flags = config->extra_flags;
}

// Makes the fast path and the log follow the cache's settings. The harts are paused.
static void apply_settings(struct kmem_cache *cache)
{
    cache->logging = cache->traced && logging_on;
    cache->watched = cache->logging || (cache->flags & KMEM_DEBUG) || fault_hook;
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++) {
        magazine_show(cache, cache->harts[hart]);
        if (cache->watched)
            magazine_hide(cache->harts[hart]);
    }
}

// The same, and tells the log's reader where it has a gap.
static void apply_trace_settings(struct kmem_cache *cache)
{
    bool was_logging = cache->logging;

    apply_settings(cache);
    if (cache->logging != was_logging)
        log_trace_switched(cache);
}

// Gives each empty magazine the cache's size, whatever it had grown to. The harts are paused.
static void reset_magazines(struct kmem_cache *cache)
{
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        magazine_resize(cache, cache->harts[hart], cache->magazine_size);
    apply_settings(cache);
}

// Pulls back what every hart holds, and with `shrink` releases every empty slab. Returns the
// pages given back. `pauser` has paused the harts.
static size_t flush(struct kmem_cache *cache, unsigned pauser, bool shrink)
{
    unsigned long slabs_before = cache->slab_count;

    if (cache->logging)
        log_flush_begin(cache);
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++) {
        magazine_show(cache, cache->harts[hart]);
        hart_flush(cache, cache->harts[hart]);
    }
    if (shrink)
        node_shrink(cache, cache->harts[pauser]);
    if (cache->logging)
        log_flush_end();
    reset_magazines(cache);
    return (slabs_before - cache->slab_count) * cache->pages_per_slab;
}

static size_t reap(unsigned pauser)
{
    struct kmem_cache *cache;
    size_t pages = 0;

    list_for_each_entry (cache, &slab_caches, all_caches)
        pages += flush(cache, pauser, true);
    slab_port_flush_pages();
    return pages;
}

size_t kmem_cache_shrink(struct kmem_cache *cache)
{
    return (size_t)kmem_cache_tune(cache, KMEM_SHRINK, 0);
}

size_t kmem_cache_reap(void)
{
    size_t pages = reap(slab_port_pause_harts());

    slab_port_resume_harts();
    return pages;
}

unsigned slab_reclaim_and_pause(void)
{
    slab_port_reclaim();

    unsigned hart = slab_port_pause_harts();

    reap(hart);
    return hart;
}

bool slab_fault_injected(void)
{
    return fault_hook && fault_hook();
}

void *slab_alloc_pages(size_t count)
{
    unsigned hart = slab_port_enter();
    bool injected = slab_fault_injected();
    void *pages = injected ? NULL : slab_port_alloc_pages(hart, count);

    slab_port_leave();
    if (!pages && !injected) {
        pages = slab_port_alloc_pages(slab_reclaim_and_pause(), count);
        slab_port_resume_harts();
    }
    return pages;
}

void slab_free_pages(void *pages, size_t count)
{
    slab_port_free_pages(slab_port_enter(), pages, count);
    slab_port_leave();
}

// Frees the cache's own pages, however many of them it got.
static void free_cache_pages(struct kmem_cache *cache)
{
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart += HARTS_PER_PAGE)
        if (cache->harts[hart])
            slab_free_pages((char *)cache->harts[hart] - HART_CACHE_OFFSET, 1);
    slab_free_pages(cache, 1);
}

// A zeroed cache, with an empty magazine for each hart; or NULL.
static struct kmem_cache *alloc_cache_pages(void)
{
    struct kmem_cache *cache = slab_alloc_pages(1);
    char *page = NULL;

    if (!cache)
        return NULL;
    __builtin_memset(cache, 0, sizeof(*cache));
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++) {
        size_t place = hart % HARTS_PER_PAGE;

        if (place == 0)
            page = slab_alloc_pages(1);
        if (!page) {
            free_cache_pages(cache);
            return NULL;
        }

        struct hart_cache *local =
            (void *)(page + place * SLAB_HART_CACHE_BYTES + HART_CACHE_OFFSET);

        __builtin_memset(local, 0, sizeof(*local));
        local->hart = hart;
        local->top = magazine_bottom(local);
        cache->harts[hart] = local;
    }
    return cache;
}

static const char *check_request(const char *name, size_t object_size, size_t align)
{
    if (!name || !*name)
        return "it has no name";
    if (object_size == 0)
        return "the object size is 0";
    if (object_size > SLAB_MAX_OBJECT_SIZE)
        return "the object size is over 512 KiB";
    if ((align & (align - 1)) != 0 || align > MP2_SLAB_SIZE)
        return "the alignment is not a power of two up to a page";
    return NULL;
}

struct kmem_cache *kmem_cache_create_with(const char *name, size_t object_size,
                                          const struct kmem_cache_options *options)
{
    struct kmem_cache_options chosen = options ? *options : (struct kmem_cache_options){0};
    const char *fault = check_request(name, object_size, chosen.align);

    if (fault) {
        slab_port_enter();
        log_refused(name, fault);
        slab_port_leave();
        return NULL;
    }

    struct kmem_cache *cache = alloc_cache_pages();

    if (!cache)
        return NULL;
    for (size_t i = 0; i < MP2_CACHE_MAX_NAME - 1 && name[i]; i++)
        cache->name[i] = name[i];
    cache->object_size = (unsigned)object_size;
    cache->flags = chosen.flags | (extra_flags ? extra_flags(cache->name) : 0);
    cache->construct = chosen.construct;
    cache->destruct = chosen.destruct;
    cache->link_key = slab_port_random();
    cache->policy = cache->flags & KMEM_LOCKED ? KMEM_POLICY_LOCKED : KMEM_POLICY_PERCPU;
    cache->traced = cache->flags & KMEM_TRACE;
    list_init(&cache->partial);
    list_init(&cache->full);
    slab_layout(cache, chosen.align > sizeof(void *) ? chosen.align : sizeof(void *));

    slab_port_pause_harts();
    slab_make_in_cache(cache);
    list_add_tail(&cache->all_caches, &slab_caches);
    reset_magazines(cache);
    if (cache->logging)
        log_created(cache);
    slab_port_resume_harts();
    return cache;
}

struct kmem_cache *kmem_cache_create(const char *name, unsigned object_size)
{
    struct kmem_cache_options options = {.flags = KMEM_TRACE | KMEM_ONE_PAGE};

    return kmem_cache_create_with(name, object_size, &options);
}

void kmem_cache_destroy(struct kmem_cache *cache)
{
    if (!cache)
        return;
    flush(cache, slab_port_pause_harts(), true);

    bool is_unused = cache->slab_count == 0 &&
                     slab_free_count(cache, cache->in_cache) == cache->in_cache_objects;

    if (is_unused) {
        list_del(&cache->all_caches);
        slab_release_in_cache(cache);
        if (cache->logging)
            log_destroyed(cache);
    } else {
        debug_report_leaks(cache);
    }
    slab_port_resume_harts();
    if (is_unused)
        free_cache_pages(cache);
}

// `pauser` has paused the harts.
static long tune(struct kmem_cache *cache, unsigned pauser, enum kmem_setting setting, long value)
{
    if (setting == KMEM_SHRINK)
        return (long)flush(cache, pauser, true);
    if (setting == KMEM_SET_TRACE && (value == 0 || value == 1)) {
        cache->traced = value;
        apply_trace_settings(cache);
        return 0;
    }
    if (setting == KMEM_SET_POLICY &&
        (value == KMEM_POLICY_PERCPU || value == KMEM_POLICY_LOCKED)) {
        flush(cache, pauser, false);
        cache->policy = (enum kmem_policy)value;
    } else if (setting == KMEM_SET_MAGAZINE && value >= 0 && value <= SLAB_MAX_MAGAZINE) {
        flush(cache, pauser, false);
        cache->magazine_size = (unsigned)value;
        cache->magazine_ceiling = (unsigned)value;
    } else {
        return -1;
    }
    reset_magazines(cache);
    if (cache->logging)
        log_settings(cache);
    return 0;
}

long kmem_cache_tune(struct kmem_cache *cache, enum kmem_setting setting, long value)
{
    long result = tune(cache, slab_port_pause_harts(), setting, value);

    slab_port_resume_harts();
    return result;
}

static bool has_name(const struct kmem_cache *cache, const char *name)
{
    size_t i = 0;

    while (cache->name[i] && name[i] == cache->name[i])
        i++;
    return name[i] == cache->name[i] || i == MP2_CACHE_MAX_NAME - 1; // a long name was cut there
}

// One pause covers the search and the change, so that the cache cannot be destroyed in between.
long kmem_cache_tune_named(const char *name, enum kmem_setting setting, long value)
{
    unsigned pauser = slab_port_pause_harts();
    struct kmem_cache *cache;
    long result = -1;

    list_for_each_entry (cache, &slab_caches, all_caches) {
        if (name && has_name(cache, name)) {
            result = tune(cache, pauser, setting, value);
            break;
        }
    }
    slab_port_resume_harts();
    return result;
}

void kmem_set_logging(bool on)
{
    struct kmem_cache *cache;

    slab_port_pause_harts();
    logging_on = on;
    list_for_each_entry (cache, &slab_caches, all_caches)
        apply_trace_settings(cache);
    slab_port_resume_harts();
}

void kmem_set_fault_hook(bool (*should_fail)(void))
{
    struct kmem_cache *cache;

    slab_port_pause_harts();
    fault_hook = should_fail;
    list_for_each_entry (cache, &slab_caches, all_caches)
        apply_settings(cache);
    slab_port_resume_harts();
}

size_t kmem_cache_size(const struct kmem_cache *cache)
{
    return cache->object_size;
}

const char *kmem_cache_name(const struct kmem_cache *cache)
{
    return cache->name;
}
