// Prints the dump. docs/log-format.md has its grammar.

#include "kernel/slab/watch/survey.h"
#include "kernel/slab/freeset.h"
#include "kernel/slab/watch/log.h"

// A slab is printed only once the next is known, since its line names that one.
struct dump {
    struct kmem_cache *cache;
    void (*print_obj)(void *);
    struct slab *waiting;
};

// A slab's free objects: those at its node, and those that harts have in it as their active slab.
struct free_objects {
    slab_word bits[SLAB_MAX_WORDS];
    const struct hart_cache *user; // the first hart that has some, or else that had
};

static struct free_objects find_free(const struct kmem_cache *cache, const struct slab *slab)
{
    struct free_objects free = {0};
    struct hart_cache *local;

    freeset_read(cache, slab, free.bits);
    for_each_share (local, cache) {
        if (local->active.slab != slab)
            continue;
        for (size_t word = 0; word < SLAB_MAX_WORDS; word++)
            free.bits[word] |= local->active.free[word];
        if (!free.user || (!count_bits(free.user->active.free) && count_bits(local->active.free)))
            free.user = local;
    }
    return free;
}

// The dump joins a slab's lists into one: each hart's in turn, and then the node's. This is the
// head of the first that comes after the one that has `last`, or with NULL of the first of all.
static void *next_list(const struct kmem_cache *cache, const struct slab *slab, const void *last)
{
    struct hart_cache *local;

    for_each_share (local, cache) {
        if (local->active.slab != slab || !local->active.list)
            continue;
        if (!last)
            return local->active.list;
        if (has_bit(local->active.free, (size_t)slab_index_of(cache, slab, last)))
            last = NULL;
    }
    return last || place_is_full(slab->place) ? NULL : freelist_head(cache, slab);
}

// The free object after `object`, or with NULL the first. Where there are only bits, the dump makes
// up a list by rising address.
static void *next_free(const struct kmem_cache *cache, const struct slab *slab,
                       const struct free_objects *free, void *object)
{
    if (cache_has_list(cache))
        return object && *(void **)object ? *(void **)object : next_list(cache, slab, object);
    for (size_t index = object ? (size_t)slab_index_of(cache, slab, object) + 1 : 0;
         index < slab->capacity; index++)
        if (has_bit(free->bits, index))
            return slab_object(cache, slab, index);
    return NULL;
}

static void print_slab(const struct dump *dump, struct slab *slab, const struct slab *next)
{
    struct kmem_cache *cache = dump->cache;
    struct free_objects free = find_free(cache, slab);

    slab_printf("[SLAB]        [ slab %p ] { freelist: %p, ", slab_address(slab),
                next_free(cache, slab, &free, NULL));
    if (slab != cache->in_cache)
        slab_printf("in_use: %u, ", slab->capacity - count_bits(free.bits));
    if (free.user)
        slab_printf("hart: %u, ", free.user->hart);
    if (cache_node_count(cache) > 1)
        slab_printf("node: %u, ", place_node(slab->place));
    slab_printf("max_objs: %u, nxt: %p }\n", (unsigned)slab_object_count(cache, slab),
                next ? slab_address(next) : NULL);
    for_each_index (index, cache, slab) {
        void *object = slab_object(cache, slab, index);

        slab_printf("[SLAB]           [ idx %u ] { addr: %p, as_ptr: %p, as_obj: { ",
                    (unsigned)(index - slab_first_index(cache, slab)), object,
                    has_bit(free.bits, index) ? next_free(cache, slab, &free, object)
                                              : *(void **)object);
        if (dump->print_obj)
            slab_port_print_object(dump->print_obj, object, cache->object_size);
        slab_printf(" } }\n");
    }
}

// Adds a slab to the list called `title`. NULL ends the list.
static void add_slab(struct dump *dump, const char *title, struct slab *slab)
{
    if (dump->waiting)
        print_slab(dump, dump->waiting, slab);
    else if (slab)
        slab_printf("[SLAB]    [ %s slabs ]\n", title);
    dump->waiting = slab;
}

// Adds those that look full to their nodes: either they are, or a hart has their free objects.
static void add_unlisted_slabs(struct dump *dump, const char *title, bool with_free_objects)
{
    struct kmem_cache *cache = dump->cache;
    struct slab *slab;

    for_each_slab (slab, cache) {
        if (slab == cache->in_cache || !place_is_full(slab->place))
            continue;

        struct free_objects free = find_free(cache, slab);

        if ((count_bits(free.bits) > 0) == with_free_objects)
            add_slab(dump, title, slab);
    }
}

static void print_slabs(struct dump *dump)
{
    struct kmem_cache *cache = dump->cache;
    struct slab_node *node;
    struct slab *slab;

    if (cache->in_cache_objects)
        add_slab(dump, "cache   ", cache->in_cache);
    add_slab(dump, "cache   ", NULL);

    add_unlisted_slabs(dump, "partial", true);
    for_each_node (node, cache)
        list_for_each_entry (slab, &node->partial, link)
            add_slab(dump, "partial", slab);
    add_slab(dump, "partial", NULL);

    add_unlisted_slabs(dump, "full   ", false);
    add_slab(dump, "full   ", NULL);
}

static void print_magazines(struct kmem_cache *cache)
{
    struct hart_cache *local;

    for_each_share (local, cache) {
        slab_printf("[slab] hart %u magazine { ", local->hart);
        log_objects(magazine_bottom(local), magazine_count(local));
        if (outbox_count(cache, local)) {
            slab_printf("[slab] hart %u outbox magazine { ", local->hart);
            log_objects(outbox_bottom(cache, local), outbox_count(cache, local));
        }
        if (count_bits(local->active.free)) {
            slab_printf("[slab] hart %u active { ", local->hart);
            log_object_set(cache, local->active.slab, local->active.free);
        }
    }
}

void dump_cache(struct kmem_cache *cache, void (*print_obj)(void *))
{
    slab_port_log_begin();
    slab_printf("[SLAB] kmem_cache { name: %s, object_size: %u, at: %p, in_cache_obj: %u }\n",
                cache->name, cache->object_size, (void *)cache, cache->in_cache_objects);
    print_slabs(&(struct dump){.cache = cache, .print_obj = print_obj});
    if (cache->policy == KMEM_POLICY_PERCPU)
        print_magazines(cache);
    slab_printf("[SLAB] print_kmem_cache end\n");
    slab_port_log_end();
}
