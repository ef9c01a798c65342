// Catches the memory bugs of a cache's users, reports each, and repairs what it can.

#include "kernel/slab/watch/debug.h"

#include "kernel/slab/state.h"

// Patterns that can be read in a hex dump, and that fault if they are used as pointers.
#define RED_ZONE_BYTE 0xed // "edge"
#define FREED_BYTE    0xfe // "freed"
#define NEW_BYTE      0xa1 // "allocated", and not yet written
#define STATE_LIVE    0xa110ca7eda110ca7ULL
#define STATE_FREE    0xf4eef4eef4eef4eeULL

#define MOST_LEAKS_SHOWN 8

static struct object_history *history_of(const struct kmem_cache *cache, void *object)
{
    return (void *)((char *)object + cache->link_offset + sizeof(void *));
}

static void print_caller(const char *verb, void *caller)
{
    // A return address can be the first of the next function, so look one byte before it.
    uintptr_t offset = 0;
    const char *name = slab_port_symbol((uintptr_t)caller - 1, &offset);

    if (name)
        slab_port_printf("[slab]   %s by %s+0x%lx", verb, name, (unsigned long)offset + 1);
    else
        slab_port_printf("[slab]   %s by %p", verb, caller);
}

static void print_event(const char *verb, const struct object_event *event)
{
    if (event->caller) {
        print_caller(verb, event->caller);
        slab_port_printf(" on hart %lu\n", event->hart);
    } else {
        slab_port_printf("[slab]   %s by nobody yet\n", verb);
    }
}

static void print_object(const struct kmem_cache *owner, void *object, long offset)
{
    slab_port_printf("[slab]   object %p of cache %s (%u bytes), offset %ld\n", object, owner->name,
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
    slab_port_printf("[slab] BUG in cache %s: %s\n", cache->name, bug);
    if (owner)
        print_object(owner, object, offset);
    else
        slab_port_printf("[slab]   pointer %p\n", object);
    if (caller) {
        print_caller("found in a call", caller);
        slab_port_printf("\n");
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
    check_pattern(cache, object, cache->object_size, cache->link_offset, RED_ZONE_BYTE,
                  "write past the end of an object", caller);
}

static void check_free_object(const struct kmem_cache *cache, void *object, void *caller)
{
    check_red_zones(cache, object, caller);
    if (!cache_keeps_state(cache))
        check_pattern(cache, object, 0, cache->object_size, FREED_BYTE, "write after free", caller);
}

void debug_prepare_slab(struct kmem_cache *cache, struct slab *slab)
{
    for (unsigned i = 0; i < slab_capacity(cache, slab); i++) {
        void *object = slab_object(cache, slab, i);

        fill(object, -(long)cache->first_offset, cache->link_offset, RED_ZONE_BYTE);
        fill(object, 0, cache->object_size, FREED_BYTE);
        *history_of(cache, object) = (struct object_history){.state = STATE_FREE};
    }
}

void debug_observe_slab(struct kmem_cache *cache, struct slab *slab,
                        void (*observer)(const struct kmem_cache *, void *))
{
    for (unsigned i = 0; observer && i < slab_capacity(cache, slab); i++)
        observer(cache, slab_object(cache, slab, i));
}

void debug_check_unused_slab(struct kmem_cache *cache, struct slab *slab)
{
    debug_observe_slab(cache, slab, slab_settings.config.on_alloc);
    for (unsigned i = 0; i < slab_capacity(cache, slab); i++)
        check_free_object(cache, slab_object(cache, slab, i), NULL);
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

void debug_check_alloc(struct kmem_cache *cache, struct hart_cache *local, void *object,
                       void *caller)
{
    check_free_object(cache, object, caller);
    if (!cache_keeps_state(cache))
        fill(object, 0, cache->object_size, NEW_BYTE);
    history_of(cache, object)->allocated =
        (struct object_event){caller, (unsigned long)local->hart};
    exchange_state(cache, local, object, STATE_LIVE);
}

// Whether `pointer` is the start of one of the cache's objects. Reports it if not.
static bool check_pointer(const struct kmem_cache *cache, void *pointer, void *caller)
{
    struct kmem_cache *owner = slab_memory_contains(pointer) ? descriptor_of(pointer)->cache : NULL;
    long offset = owner ? slab_object_offset(owner, slab_of(pointer), pointer) : -1;

    if (offset < 0)
        report(cache, "free of a pointer to no object (or to one whose slab is gone)", NULL,
               pointer, 0, caller);
    else if (owner != cache)
        report(cache, "free to the wrong cache", owner, (char *)pointer - offset, offset, caller);
    else if (offset > 0)
        report(cache, "free of a pointer into an object", owner, (char *)pointer - offset, offset,
               caller);
    return owner == cache && offset == 0;
}

bool debug_check_free(struct kmem_cache *cache, struct hart_cache *local, void *object,
                      void *caller)
{
    if (!check_pointer(cache, object, caller))
        return false;

    // The state is in the object, so it does not matter whose magazine or list that is on.
    if (exchange_state(cache, local, object, STATE_FREE) == STATE_FREE) {
        report(cache, "double free", cache, object, 0, caller);
        return false;
    }
    check_red_zones(cache, object, caller);
    if (!cache_keeps_state(cache))
        fill(object, 0, cache->object_size, FREED_BYTE);
    history_of(cache, object)->freed = (struct object_event){caller, (unsigned long)local->hart};
    return true;
}

// Adds the slab's live objects to `leaks`, and shows the first few if the cache knows which.
static void report_slab_leaks(struct kmem_cache *cache, struct slab *slab, unsigned long *leaks)
{
    if (!(cache->flags & KMEM_DEBUG)) {
        *leaks +=
            slab_capacity(cache, slab) - freelist_length(cache, slab_free_list(cache, slab), 0);
        return;
    }
    for (unsigned i = 0; i < slab_capacity(cache, slab); i++) {
        void *object = slab_object(cache, slab, i);

        if (history_of(cache, object)->state != STATE_FREE && ++*leaks <= MOST_LEAKS_SHOWN)
            print_object(cache, object, 0);
    }
}

void debug_report_leaks(struct kmem_cache *cache)
{
    unsigned long leaks = 0;
    struct slab *slab;

    slab_port_log_begin();
    slab_port_printf("[slab] BUG in cache %s: leak: destroyed with live objects\n", cache->name);
    for_each_slab (slab, cache)
        report_slab_leaks(cache, slab, &leaks);
    slab_port_printf("[slab]   %lu live in all, so the cache is kept\n", leaks);
    slab_port_log_end();
}

void debug_report_bad_link(const struct kmem_cache *cache, void *object)
{
    slab_port_log_begin();
    slab_port_printf("[slab] BUG in cache %s: the link in free object %p was overwritten\n",
                     cache->name, object);
    slab_port_log_end();
    slab_port_panic("corrupt slab free list");
}

void debug_report_bad_pages(const struct kmem_cache *cache, void *pages)
{
    report(cache,
           "its source gave pages that are not aligned, that have no descriptors, or that begin a "
           "block of kmalloc's",
           NULL, pages, 0, NULL);
}

void debug_report_stray_free(void *pointer, void *caller)
{
    slab_port_log_begin();
    slab_port_printf("[slab] BUG in kfree: %p is not an allocated block\n", pointer);
    print_caller("found in a call", caller);
    slab_port_printf("\n");
    slab_port_log_end();
}

static bool starts_with_name(const char *list, const char *name)
{
    while (*name && *list == *name)
        list++, name++;
    return !*name && (*list == ',' || !*list);
}

unsigned debug_flag_for(const char *name, const char *list)
{
    for (const char *at = list; *at; at++)
        if ((at == list || at[-1] == ',') &&
            (starts_with_name(at, name) || starts_with_name(at, "all")))
            return KMEM_DEBUG;
    return 0;
}
