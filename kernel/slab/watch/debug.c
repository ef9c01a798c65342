// Catches the memory bugs of a cache's users, reports each, and repairs what it can.

#include "kernel/slab/watch/debug.h"

#include "kernel/slab/freeset.h"

// Patterns that can be read in a hex dump, and that fault if they are used as pointers.
#define RED_ZONE_BYTE 0xed // "edge"
#define FREED_BYTE    0xfe // "freed"
#define NEW_BYTE      0xa1 // "allocated", and not yet written

#define MOST_LEAKS_SHOWN 8

// A return address can be the first of the next function, so this looks one byte before it.
const char *debug_caller_name(void *caller, uintptr_t *offset)
{
    const char *name = slab_port_symbol((uintptr_t)caller - 1, offset);

    *offset = name ? *offset + 1 : 0;
    return name;
}

static void print_caller(const char *verb, void *caller)
{
    uintptr_t offset;
    const char *name = debug_caller_name(caller, &offset);

    if (name)
        slab_printf("[slab]   %s by %s+0x%lx", verb, name, (unsigned long)offset);
    else
        slab_printf("[slab]   %s by %p", verb, caller);
}

static void print_event(const char *verb, const struct object_event *event)
{
    if (event->caller) {
        print_caller(verb, event->caller);
        slab_printf(" on hart %lu\n", event->hart);
    } else {
        slab_printf("[slab]   %s by nobody yet\n", verb);
    }
}

static void print_object(const struct kmem_cache *owner, void *object, long offset)
{
    slab_printf("[slab]   object %p of cache %s (%u bytes), offset %ld\n", object, owner->name,
                owner->object_size, offset);
    if (owner->flags & KMEM_DEBUG) {
        print_event("allocated", &debug_history(owner, object)->allocated);
        print_event("last freed", &debug_history(owner, object)->freed);
    }
}

// `object` is in `owner`, which differs from `cache` in a free to the wrong cache. `caller` made
// the call that found the bug, if any did.
static void report(const struct kmem_cache *cache, const char *bug, const struct kmem_cache *owner,
                   void *object, long offset, void *caller)
{
    slab_port_log_begin();
    slab_printf("[slab] BUG in cache %s: %s\n", cache->name, bug);
    if (owner)
        print_object(owner, object, offset);
    else
        slab_printf("[slab]   pointer %p\n", object);
    if (caller) {
        print_caller("found in a call", caller);
        slab_printf("\n");
    }
    slab_port_log_end();
}

static void fill(void *object, long from, long to, int pattern)
{
    __builtin_memset((char *)object + from, pattern, (size_t)(to - from));
}

// Reports the first byte between two offsets that is not `pattern`, and restores them all. Like the
// next two, it returns the number of reports.
static unsigned check_pattern(const struct kmem_cache *cache, void *object, long from, long to,
                              int pattern, const char *bug, void *caller)
{
    for (long offset = from; offset < to; offset++) {
        if (((unsigned char *)object)[offset] != pattern) {
            report(cache, bug, cache, object, offset, caller);
            fill(object, from, to, pattern);
            return 1;
        }
    }
    return 0;
}

static unsigned check_red_zones(const struct kmem_cache *cache, void *object, void *caller)
{
    unsigned before = check_pattern(cache, object, -(long)cache->first_offset, 0, RED_ZONE_BYTE,
                                    "write before the start of an object", caller);

    return before + check_pattern(cache, object, cache->object_size,
                                  (long)debug_history_offset(cache), RED_ZONE_BYTE,
                                  "write past the end of an object", caller);
}

static unsigned check_free_object(const struct kmem_cache *cache, void *object, void *caller)
{
    unsigned reports = check_red_zones(cache, object, caller);

    if (cache_keeps_state(cache))
        return reports;
    return reports + check_pattern(cache, object, 0, cache->object_size, FREED_BYTE,
                                   "write after free", caller);
}

void debug_prepare_slab(struct kmem_cache *cache, struct slab *slab)
{
    for_each_index (index, cache, slab) {
        void *object = slab_object(cache, slab, index);

        fill(object, -(long)cache->first_offset, (long)debug_history_offset(cache), RED_ZONE_BYTE);
        fill(object, 0, cache->object_size, FREED_BYTE);
        *debug_history(cache, object) = (struct object_history){.state = OBJECT_FREE};
    }
}

void debug_observe_slab(struct kmem_cache *cache, struct slab *slab,
                        void (*observer)(const struct kmem_cache *, void *))
{
    if (observer)
        for_each_index (index, cache, slab)
            observer(cache, slab_object(cache, slab, index));
}

// A sanitizer has a free object down as out of bounds, and is told that it is read.
static unsigned check_contents(struct kmem_cache *cache, void *object)
{
    const struct kmem_config *config = &slab_settings.config;

    if (debug_history(cache, object)->state == OBJECT_LIVE)
        return check_red_zones(cache, object, NULL);
    if (config->on_alloc)
        config->on_alloc(cache, object);

    unsigned reports = check_free_object(cache, object, NULL);

    if (config->on_free)
        config->on_free(cache, object);
    return reports;
}

unsigned debug_check_slab(struct kmem_cache *cache, struct slab *slab)
{
    unsigned reports = 0;

    for_each_index (index, cache, slab)
        reports += check_contents(cache, slab_object(cache, slab, index));
    return reports;
}

unsigned debug_check_objects(struct kmem_cache *cache)
{
    struct slab_node *node;
    struct slab *slab;
    unsigned reports = 0;

    for_each_slab (slab, cache)
        reports += debug_check_slab(cache, slab);
    for_each_node (node, cache)
        for (slab = node->spares; slab; slab = slab->next)
            reports += debug_check_slab(cache, slab);
    return reports;
}

static uint32_t exchange_state(struct kmem_cache *cache, struct hart_cache *local, void *object,
                               uint32_t state)
{
    slab_lock_counted(&cache->lock, local);

    uint32_t old_state = debug_history(cache, object)->state;

    debug_history(cache, object)->state = state;
    slab_port_unlock(&cache->lock);
    return old_state;
}

void debug_note_alloc(struct kmem_cache *cache, struct hart_cache *local, void *object,
                      void *caller)
{
    if (slab_settings.config.on_alloc)
        slab_settings.config.on_alloc(cache, object);
    if (!cache_is_debugged(cache))
        return;
    check_free_object(cache, object, caller);
    if (!cache_keeps_state(cache))
        fill(object, 0, cache->object_size, NEW_BYTE);
    debug_history(cache, object)->allocated = (struct object_event){caller, local->hart};
    debug_history(cache, object)->mark = slab_settings.mark;
    exchange_state(cache, local, object, OBJECT_LIVE);
}

// A pauser may be reading the history, so this enters the guard.
void slab_set_caller(void *object, void *caller)
{
    struct kmem_cache *cache = cache_at(object);

    if (cache && cache_is_debugged(cache)) {
        slab_port_enter();
        debug_history(cache, object)->allocated.caller = caller;
        slab_port_leave();
    }
}

// How far `pointer` lies past the start of an object of `owner`'s, or -1 if it is in none.
static long offset_in_object(const struct kmem_cache *owner, const void *pointer)
{
    const struct slab *slab = slab_of(pointer);
    char *first = slab_object(owner, slab, slab_first_index(owner, slab));
    uintptr_t distance = (uintptr_t)pointer - (uintptr_t)first;

    return distance / owner->stride < slab_object_count(owner, slab)
               ? (long)(distance % owner->stride)
               : -1;
}

static void report_stray_block(void *pointer, void *caller)
{
    slab_port_log_begin();
    slab_printf("[slab] BUG in kfree: %p is not an allocated block\n", pointer);
    print_caller("found in a call", caller);
    slab_printf("\n");
    slab_port_log_end();
}

void debug_report_bad_free(const struct kmem_cache *cache, void *pointer, void *caller)
{
    struct kmem_cache *owner = cache_at(pointer);
    long offset = owner ? offset_in_object(owner, pointer) : -1;
    const char *bug = "double free";

    if (offset < 0)
        bug = "free of a pointer to no object (or to one whose slab is gone)";
    else if (owner != cache)
        bug = "free to the wrong cache";
    else if (offset > 0)
        bug = "free of a pointer into an object";
    if (!cache || !cache_is_debugged(cache))
        slab_port_bad_free(bug);
    if (!cache)
        report_stray_block(pointer, caller);
    else if (offset < 0)
        report(cache, bug, NULL, pointer, 0, caller);
    else
        report(cache, bug, owner, (char *)pointer - offset, offset, caller);
}

bool debug_note_free(struct kmem_cache *cache, struct hart_cache *local, void *object, void *caller)
{
    const struct kmem_cache *owner = cache_of_object(object);

    // The state is in the object, so it does not matter whose magazine or slab that is in.
    if (!owner || owner != cache ||
        (cache_is_debugged(cache) &&
         exchange_state(cache, local, object, OBJECT_FREE) == OBJECT_FREE)) {
        debug_report_bad_free(cache, object, caller);
        return false;
    }
    if (cache_is_debugged(cache)) {
        check_red_zones(cache, object, caller);
        if (!cache_keeps_state(cache))
            fill(object, 0, cache->object_size, FREED_BYTE);
        debug_history(cache, object)->freed = (struct object_event){caller, local->hart};
    }
    if (slab_settings.config.on_free)
        slab_settings.config.on_free(cache, object);
    return true;
}

void debug_report_leaks(struct kmem_cache *cache)
{
    unsigned long leaks = 0;
    struct slab *slab;

    slab_port_log_begin();
    slab_printf("[slab] BUG in cache %s: leak: destroyed with live objects\n", cache->name);
    for_each_slab (slab, cache)
        for_each_index (index, cache, slab)
            if (has_bit(freeset_words(slab), index) && ++leaks <= MOST_LEAKS_SHOWN &&
                cache_is_debugged(cache))
                print_object(cache, slab_object(cache, slab, index), 0);
    slab_printf("[slab]   %lu live in all, so the cache is kept\n", leaks);
    slab_port_log_end();
}

void debug_report_bad_pages(const struct kmem_cache *cache, void *pages)
{
    report(cache,
           "its source gave pages that are not aligned, that have no descriptors, or that begin a "
           "block of kmalloc's",
           NULL, pages, 0, NULL);
}

void debug_report_refusal(const char *name, const char *cause)
{
    slab_port_enter();
    slab_port_log_begin();
    slab_printf("[slab] cannot create cache (%s): %s\n", name ? name : "", cause);
    slab_port_log_end();
    slab_port_leave();
}

bool cache_name_chooses(const char *name, const char *cache_name)
{
    static const char class_start[] = "kmalloc-";
    bool is_class = true;

    for (size_t i = 0; is_class && class_start[i]; i++)
        is_class = cache_name[i] == class_start[i];
    return slab_names_agree("all", name) || (is_class && slab_names_agree("kmalloc", name)) ||
           slab_names_agree(cache_name, name);
}
