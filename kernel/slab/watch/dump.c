// Prints the dump. docs/log-format.md has its grammar.

#include "kernel/slab/watch/dump.h"

#include "kernel/slab/state.h"
#include "kernel/slab/watch/log.h"

// A slab is printed only once the next is known, since its line names that one.
struct dump {
    struct kmem_cache *cache;
    void (*print_obj)(void *);
    struct slab *waiting;
};

static bool is_on_free_list(const struct kmem_cache *cache, const struct slab *slab, void *object)
{
    void *link = slab_free_list(cache, slab);

    while (link && link != object)
        link = freelist_next(cache, link);
    return link != NULL;
}

// The object's first word; or its link, if it has one and keeps it elsewhere or in code.
static void *as_pointer(const struct kmem_cache *cache, const struct slab *slab, void *object)
{
    if (cache->link_kind != SLAB_LINK_PLAIN && is_on_free_list(cache, slab, object))
        return freelist_next(cache, object);
    return *(void **)object;
}

static void print_slab(const struct dump *dump, struct slab *slab, const struct slab *next)
{
    struct kmem_cache *cache = dump->cache;
    void *free_list = slab_free_list(cache, slab);

    slab_port_printf("[SLAB]        [ slab %p ] { freelist: %p, ", (void *)slab_address(slab),
                     free_list);
    if (slab != cache->in_cache)
        slab_port_printf("in_use: %u, ",
                         cache->objects_per_slab - freelist_length(cache, free_list, 0));
    if (slab->owner != SLAB_NODE)
        slab_port_printf("hart: %u, ", (unsigned)slab->owner);
    if (cache->other_nodes)
        slab_port_printf("node: %u, ", (unsigned)slab_port_page_node(slab_address(slab)));
    slab_port_printf("max_objs: %u, nxt: %p }\n", slab_capacity(cache, slab),
                     next ? (void *)slab_address(next) : NULL);
    for (unsigned i = 0; i < slab_capacity(cache, slab); i++) {
        void *object = slab_object(cache, slab, i);

        slab_port_printf("[SLAB]           [ idx %u ] { addr: %p, as_ptr: %p, as_obj: { ", i,
                         object, as_pointer(cache, slab, object));
        if (dump->print_obj)
            slab_port_print_object(dump->print_obj, object, cache->object_size);
        slab_port_printf(" } }\n");
    }
}

// Adds a slab to the list called `title`. NULL ends the list.
static void add_slab(struct dump *dump, const char *title, struct slab *slab)
{
    if (dump->waiting)
        print_slab(dump, dump->waiting, slab);
    else if (slab)
        slab_port_printf("[SLAB]    [ %s slabs ]\n", title);
    dump->waiting = slab;
}

static void add_partial_slabs(struct dump *dump)
{
    struct kmem_cache *cache = dump->cache;
    struct hart_cache *local;
    struct slab_node *node;
    struct slab *slab;

    for_each_share (local, cache)
        for (slab = local->open; slab; slab = slab->own.next)
            if (slab != cache->in_cache)
                add_slab(dump, "partial", slab);
    for_each_node (node, cache)
        list_for_each_entry (slab, &node->partial, link)
            add_slab(dump, "partial", slab);
}

static void print_slabs(struct dump *dump)
{
    struct kmem_cache *cache = dump->cache;
    struct slab *slab;

    if (cache->in_cache_objects)
        add_slab(dump, "cache   ", cache->in_cache);
    add_slab(dump, "cache   ", NULL);

    add_partial_slabs(dump);
    add_slab(dump, "partial", NULL);

    for_each_slab (slab, cache)
        if (slab != cache->in_cache && !slab_free_list(cache, slab))
            add_slab(dump, "full   ", slab);
    add_slab(dump, "full   ", NULL);
}

static void print_magazines(struct kmem_cache *cache)
{
    struct hart_cache *local;

    for_each_share (local, cache) {
        slab_port_printf("[slab] hart %u magazine { ", local->hart);
        log_objects(magazine_bottom(local), magazine_count(local));
        if (outbox_count(cache, local)) {
            slab_port_printf("[slab] hart %u outbox magazine { ", local->hart);
            log_objects(outbox_bottom(cache, local), outbox_count(cache, local));
        }
    }
}

void dump_cache(struct kmem_cache *cache, void (*print_obj)(void *))
{
    slab_port_log_begin();
    slab_port_printf("[SLAB] kmem_cache { name: %s, object_size: %u, at: %p, in_cache_obj: %u }\n",
                     cache->name, cache->object_size, (void *)cache, cache->in_cache_objects);
    print_slabs(&(struct dump){.cache = cache, .print_obj = print_obj});
    if (cache->policy == KMEM_POLICY_PERCPU)
        print_magazines(cache);
    slab_port_printf("[SLAB] print_kmem_cache end\n");
    slab_port_log_end();
}
