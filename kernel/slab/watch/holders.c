// Who holds the memory: the live objects of debug caches, by the function that allocated them. Its
// public calls are in slab.h.

#include "kernel/slab.h"
#include "kernel/slab/watch/debug.h"

struct holder_list {
    struct kmem_holder *holders;
    size_t count, room;
    bool has_overflowed;

    // To name a function is slow, and neighbours often have one caller.
    void *last_caller;
    struct kmem_holder *last_holder;
};

void kmem_mark(void)
{
    slab_port_pause_harts();
    slab_settings.mark++;
    slab_port_resume_harts();
}

// The row of the function that `caller` is in, which may be a new one; or NULL, if the list is
// full.
static struct kmem_holder *holder_of(struct holder_list *list, void *caller)
{
    uintptr_t offset;
    const char *name = debug_caller_name(caller, &offset);
    unsigned long address = (uintptr_t)caller - offset;
    struct kmem_holder *holder = list->holders;

    while (holder != list->holders + list->count && holder->address != address)
        holder++;
    if (holder != list->holders + list->count)
        return holder;
    if (list->count == list->room)
        return NULL;
    list->count++;
    __builtin_memset(holder, 0, sizeof(*holder));
    holder->address = address;
    for (size_t i = 0; name && name[i] && i < sizeof(holder->function) - 1; i++)
        holder->function[i] = name[i];
    return holder;
}

static void add_object(struct holder_list *list, const struct kmem_cache *cache, void *caller)
{
    if (!list->last_holder || caller != list->last_caller) {
        list->last_caller = caller;
        list->last_holder = holder_of(list, caller);
    }
    if (list->last_holder) {
        list->last_holder->objects++;
        list->last_holder->bytes += cache->object_size;
    } else {
        list->has_overflowed = true;
    }
}

static void add_cache(struct holder_list *list, const struct kmem_cache *cache, bool only_new)
{
    struct slab *slab;

    for_each_slab (slab, cache) {
        for_each_index (index, cache, slab) {
            struct object_history *history = debug_history(cache, slab_object(cache, slab, index));

            if (history->state == OBJECT_LIVE && (!only_new || history->mark == slab_settings.mark))
                add_object(list, cache, history->allocated.caller);
        }
    }
}

static void sort_by_bytes(struct kmem_holder *holders, size_t count)
{
    for (size_t sorted = 1; sorted < count; sorted++) {
        struct kmem_holder next = holders[sorted];
        size_t at = sorted;

        for (; at > 0 && holders[at - 1].bytes < next.bytes; at--)
            holders[at] = holders[at - 1];
        holders[at] = next;
    }
}

long kmem_list_holders(const char *name, bool only_new, struct kmem_holder *holders, size_t room)
{
    struct holder_list list = {.holders = holders, .room = room};
    struct kmem_cache *cache;
    bool has_any = false;

    slab_port_pause_harts();
    for_each_cache (cache) {
        if (name && cache_is_debugged(cache) && cache_name_chooses(name, cache->name)) {
            add_cache(&list, cache, only_new);
            has_any = true;
        }
    }
    slab_port_resume_harts();
    sort_by_bytes(holders, list.count);
    return has_any ? (long)(list.count + list.has_overflowed) : -1;
}
