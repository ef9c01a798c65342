// Catches the memory bugs of a cache's users, reports each, and repairs what it can.

#include "kernel/slab/watch/debug.h"

#include "kernel/slab/freeset.h"

// Patterns that can be read in a hex dump, and that fault if they are used as pointers.
#define RED_ZONE_BYTE 0xed // "edge"
#define FREED_BYTE    0xfe // "freed"
#define NEW_BYTE      0xa1 // "allocated", and not yet written
#define STATE_LIVE    0xa110ca7eda110ca7ULL
#define STATE_FREE    0xf4eef4eef4eef4eeULL

#define MOST_LEAKS_SHOWN 8

static struct object_history *history_of(const struct kmem_cache *cache, void *object)
{
    return (void *)((char *)object + debug_history_offset(cache));
}

static void print_caller(const char *verb, void *caller)
{
    // A return address can be the first of the next function, so look one byte before it.
    uintptr_t offset = 0;
    const char *name = slab_port_symbol((uintptr_t)caller - 1, &offset);

    if (name)
        slab_printf("[slab]   %s by %s+0x%lx", verb, name, (unsigned long)offset + 1);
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
        print_event("allocated", &history_of(owner, object)->allocated);
        print_event("last freed", &history_of(owner, object)->freed);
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

// Reports the first byte between two offsets that is not `pattern`, and restores them all.
static void check_pattern(const struct kmem_cache *cache, void *object, long from, long to,
                          int pattern, const char *bug, void *caller)
{
    for (long offset = from; offset < to; offset++) {
        if (((unsigned char *)object)[offset] != pattern) {
            report(cache, bug, cache, object, offset, caller);
            fill(object, from, to, pattern);
            return;
        }
    }
}

static void check_red_zones(const struct kmem_cache *cache, void *object, void *caller)
{
    check_pattern(cache, object, -(long)cache->first_offset, 0, RED_ZONE_BYTE,
                  "write before the start of an object", caller);
    check_pattern(cache, object, cache->object_size, (long)debug_history_offset(cache),
                  RED_ZONE_BYTE, "write past the end of an object", caller);
}

static void check_free_object(const struct kmem_cache *cache, void *object, void *caller)
{
    check_red_zones(cache, object, caller);
    if (!cache_keeps_state(cache))
        check_pattern(cache, object, 0, cache->object_size, FREED_BYTE, "write after free", caller);
}

void debug_prepare_slab(struct kmem_cache *cache, struct slab *slab)
{
    for_each_index(index, cache, slab)
    {
        void *object = slab_object(cache, slab, index);

        fill(object, -(long)cache->first_offset, (long)debug_history_offset(cache), RED_ZONE_BYTE);
        fill(object, 0, cache->object_size, FREED_BYTE);
        *history_of(cache, object) = (struct object_history){.state = STATE_FREE};
    }
}

void debug_observe_slab(struct kmem_cache *cache, struct slab *slab,
                        void (*observer)(const struct kmem_cache *, void *))
{
    if (observer)
        for_each_index(index, cache, slab) observer(cache, slab_object(cache, slab, index));
}

void debug_check_unused_slab(struct kmem_cache *cache, struct slab *slab)
{
    debug_observe_slab(cache, slab, slab_settings.config.on_alloc);
    for_each_index(index, cache, slab)
        check_free_object(cache, slab_object(cache, slab, index), NULL);
    debug_observe_slab(cache, slab, slab_settings.config.on_free);
}

static uint64_t exchange_state(struct kmem_cache *cache, struct hart_cache *local, void *object,
                               uint64_t state)
{
    slab_lock_counted(&cache->lock, local);

    uint64_t old_state = history_of(cache, object)->state;

    history_of(cache, object)->state = state;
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
    history_of(cache, object)->allocated = (struct object_event){caller, local->hart};
    exchange_state(cache, local, object, STATE_LIVE);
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
         exchange_state(cache, local, object, STATE_FREE) == STATE_FREE)) {
        debug_report_bad_free(cache, object, caller);
        return false;
    }
    if (cache_is_debugged(cache)) {
        check_red_zones(cache, object, caller);
        if (!cache_keeps_state(cache))
            fill(object, 0, cache->object_size, FREED_BYTE);
        history_of(cache, object)->freed = (struct object_event){caller, local->hart};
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
        for_each_index(index, cache, slab) if (has_bit(freeset_words(slab), index) &&
                                               ++leaks <= MOST_LEAKS_SHOWN &&
                                               cache_is_debugged(cache))
            print_object(cache, slab_object(cache, slab, index), 0);
    slab_printf("[slab]   %lu live in all, so the cache is kept\n", leaks);
    slab_port_log_end();
}

void debug_report_bad_link(const struct kmem_cache *cache, const struct slab *slab)
{
    slab_port_log_begin();
    slab_printf("[slab] BUG in cache %s: the link in a free object of slab %p was overwritten\n",
                cache->name, (void *)slab_address(slab));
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
