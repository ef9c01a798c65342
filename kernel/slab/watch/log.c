// Prints the log.

#include "kernel/slab/watch/log.h"

#include "kernel/slab/freeset.h"

enum operation_kind {
    OPERATION_NONE,
    OPERATION_ALLOC,
    OPERATION_FREE,
    OPERATION_FLUSH,
};

// The operation that holds the log, which also guards this. Its first line is held back until
// something happens, so that an allocation that fails leaves no half of an entry.
static struct {
    enum operation_kind kind, announced;
    unsigned long locks; // the hart's count of them, at the start
    const char *layer;   // the deepest that the call has reached, if no lock tells
    bool made_slab;
    bool hides_drains; // those that follow are of an active slab or of the freed object itself
} operation;

static void begin_operation(enum operation_kind kind, const struct hart_cache *local)
{
    slab_port_log_begin();
    operation.kind = kind;
    operation.announced = OPERATION_NONE;
    operation.locks = local ? local->counters.locks : 0;
    operation.layer = local && cache_has_magazines(local->cache) ? "magazine" : "active";
    operation.made_slab = false;
    operation.hides_drains = local && !cache_has_magazines(local->cache);
}

// The course's lines give only a cache's name. This one goes first where that does not tell.
static void tell_apart(const struct kmem_cache *cache)
{
    if (cache->has_namesake)
        slab_printf("[slab] cache (%s) at %p\n", cache->name, (const void *)cache);
}

static void find_namesakes(struct kmem_cache *cache)
{
    struct kmem_cache *other;

    for_each_cache (other)
        if (other != cache && other->traced && slab_names_agree(other->name, cache->name))
            other->has_namesake = cache->has_namesake = true;
}

// Before a step of an allocation.
static void announce_alloc(const struct kmem_cache *cache)
{
    if (operation.announced == OPERATION_ALLOC)
        return;
    tell_apart(cache);
    slab_printf("[SLAB] Alloc request on cache %s\n", cache->name);
    operation.announced = OPERATION_ALLOC;
}

// Before a step that gives objects back. An allocation may begin with some, which count as a flush.
static void announce_return(const struct kmem_cache *cache)
{
    if (operation.kind == OPERATION_FREE || operation.announced == OPERATION_FLUSH)
        return;
    tell_apart(cache);
    slab_printf("[slab] flush (%s)\n", cache->name);
    operation.announced = OPERATION_FLUSH;
}

static void print_slab_step(const struct hart_cache *local, const char *verb,
                            const struct slab *slab)
{
    slab_printf("[slab] hart %u %s slab %p (%s)", local->hart, verb, slab_address(slab),
                local->cache->name);
}

static void print_slab_node(const struct kmem_cache *cache, const struct slab *slab, unsigned node)
{
    if (cache_node_count(cache) > 1)
        slab_printf("[slab] slab %p (%s) is on node %u\n", slab_address(slab), cache->name, node);
}

// The slabs that a reader of the log would have to know of. An untouched in-cache slab is none.
static unsigned slabs_in_use(const struct kmem_cache *cache)
{
    unsigned count = cache->tally.slabs + !slab_is_empty(cache->in_cache);
    struct slab_node *node;

    for_each_node (node, cache)
        count -= node->spare_count;
    return count;
}

void log_settings(const struct kmem_cache *cache)
{
    slab_port_log_begin();
    tell_apart(cache);
    slab_printf("[slab] cache (%s) { policy: %s, magazine: %u, slab_pages: %u, stride: %u, "
                "first_offset: %u, ",
                cache->name, cache->policy == KMEM_POLICY_LOCKED ? "locked" : "percpu",
                cache->magazine_size, cache->pages_per_slab, cache->stride, cache->first_offset);
    slab_printf("depot: %u, outbox: %u, nodes: %u, free_set: %s, ", cache->depot_size,
                cache->outbox_size, cache_node_count(cache),
                cache_has_list(cache) ? "list" : "bits");
    slab_printf("at: %p, in_cache_obj: %u, ", (const void *)cache, cache->in_cache_objects);
    slab_printf("object_size: %u, objects_per_slab: %u, slabs: %u%s }\n", cache->object_size,
                cache->objects_per_slab, slabs_in_use(cache),
                cache->flags & KMEM_RANDOM_ORDER ? ", order: random" : "");
    slab_port_log_end();
}

void log_slab_node(const struct kmem_cache *cache, const struct slab *slab)
{
    if (slab_object_count(cache, slab) == 0) // the cache's own page may have no room for one
        return;
    slab_port_log_begin();
    print_slab_node(cache, slab, place_node(slab->place));
    slab_port_log_end();
}

void log_created(struct kmem_cache *cache)
{
    slab_port_log_begin();
    find_namesakes(cache);
    slab_printf("[SLAB] New kmem_cache (name: %s, object size: %u bytes, at: %p, max objects "
                "per slab: %u, support in cache obj: %u) is created\n",
                cache->name, cache->object_size, (const void *)cache, cache->objects_per_slab,
                cache->in_cache_objects);
    log_settings(cache);
    log_slab_node(cache, cache->in_cache);
    slab_port_log_end();
}

void log_trace_switched(struct kmem_cache *cache)
{
    bool is_on = cache->is_logged;

    slab_port_log_begin();
    if (is_on)
        find_namesakes(cache);
    tell_apart(cache);
    slab_printf("[slab] trace %s (%s)\n", is_on ? "on" : "off", cache->name);
    if (is_on) {
        log_settings(cache);
        log_slab_node(cache, cache->in_cache);
    }
    slab_port_log_end();
}

void log_destroyed(const struct kmem_cache *cache)
{
    slab_port_log_begin();
    tell_apart(cache);
    slab_printf("[slab] cache (%s) is destroyed\n", cache->name);
    slab_port_log_end();
}

void log_out_of_memory(const struct kmem_cache *cache, const struct hart_cache *local)
{
    slab_port_log_begin();
    tell_apart(cache);
    slab_printf("[slab] hart %u alloc (%s) failed: out of memory\n", local->hart, cache->name);
    slab_port_log_end();
}

static void print_served(const struct hart_cache *local, const char *call)
{
    const char *layer = operation.layer;

    if (operation.made_slab)
        layer = "page";
    else if (local->counters.locks != operation.locks)
        layer = "node";
    slab_printf("[slab] hart %u %s (%s) served by %s\n", local->hart, call, local->cache->name,
                layer);
}

void log_alloc_begin(const struct kmem_cache *cache, const struct hart_cache *local)
{
    (void)cache;
    begin_operation(OPERATION_ALLOC, local);
}

void log_alloc_end(const struct kmem_cache *cache, const struct hart_cache *local, void *object)
{
    if (object) {
        announce_alloc(cache);
        print_served(local, "alloc");
        slab_printf("[SLAB] Object %p in slab %p (%s) is allocated and initialized\n", object,
                    slab_address(slab_of(object)), cache->name);
    }
    slab_port_log_end();
}

void log_free_begin(const struct kmem_cache *cache, const struct hart_cache *local, void *object)
{
    begin_operation(OPERATION_FREE, local);
    tell_apart(cache);
    slab_printf("[SLAB] Free %p in slab %p (%s)\n", object, slab_address(slab_of(object)),
                cache->name);
}

void log_free_end(const struct kmem_cache *cache, const struct hart_cache *local)
{
    (void)cache;
    print_served(local, "free");
    slab_printf("[SLAB] End of free\n");
    slab_port_log_end();
}

void log_flush_begin(const struct kmem_cache *cache)
{
    (void)cache;
    begin_operation(OPERATION_FLUSH, NULL);
}

void log_flush_end(const struct kmem_cache *cache)
{
    (void)cache;
    slab_port_log_end();
}

void log_slab_made(const struct kmem_cache *cache, const struct hart_cache *local,
                   const struct slab *slab)
{
    announce_alloc(cache);
    operation.made_slab = true;
    slab_printf("[SLAB] A new slab %p (%s) is allocated\n", slab_address(slab), cache->name);
    print_slab_node(cache, slab, local->node->number);
    if (slab->page_count < cache->pages_per_slab)
        slab_printf("[slab] slab %p (%s) is short { slab_pages: %u, max_objs: %u }\n",
                    slab_address(slab), cache->name, slab->page_count, slab->capacity);
}

void log_slab_released(const struct kmem_cache *cache, const struct slab *slab)
{
    announce_return(cache);
    if (operation.kind == OPERATION_FREE)
        slab_printf("[SLAB] slab %p (%s) is freed due to save memory\n", slab_address(slab),
                    cache->name);
    else
        slab_printf("[slab] slab %p (%s) is released by a flush\n", slab_address(slab),
                    cache->name);
}

void log_adopted(const struct kmem_cache *cache, const struct hart_cache *local,
                 const struct slab *slab, const struct slab_node *from)
{
    announce_alloc(cache);
    print_slab_step(local, "adopts", slab);
    slab_printf(" from node %u\n", from->number);
}

void log_activated(const struct kmem_cache *cache, const struct hart_cache *local,
                   const struct slab *slab)
{
    announce_alloc(cache);
    print_slab_step(local, "activates", slab);
    slab_printf("\n");
}

void log_retired(const struct kmem_cache *cache, const struct hart_cache *local)
{
    if (count_bits(local->active.free) == 0)
        return;
    announce_return(cache);
    operation.hides_drains = true;
    print_slab_step(local, "retires", local->active.slab);
    slab_printf("\n");
}

void log_set_aside(const struct kmem_cache *cache, const struct hart_cache *local, void *object)
{
    operation.layer = "outbox";
    slab_printf("[slab] hart %u sets aside %p (%s)\n", local->hart, object, cache->name);
}

void log_returned(const struct kmem_cache *cache, const struct hart_cache *local, void *object)
{
    operation.hides_drains = true;
    slab_printf("[slab] hart %u returns %p (%s)\n", local->hart, object, cache->name);
}

void log_objects(void *const *objects, size_t count)
{
    slab_printf("count: %u, objects: [", (unsigned)count);
    for (size_t i = 0; i < count; i++)
        slab_printf("%s%p", i ? ", " : "", objects[i]);
    slab_printf("] }\n");
}

void log_object_set(const struct kmem_cache *cache, const struct slab *slab, const slab_word *words)
{
    const char *comma = "";

    slab_printf("count: %u, objects: [", count_bits(words));
    for_each_index (index, cache, slab) {
        if (has_bit(words, index)) {
            slab_printf("%s%p", comma, slab_object(cache, slab, index));
            comma = ", ";
        }
    }
    slab_printf("] }\n");
}

void log_refill(const struct kmem_cache *cache, const struct hart_cache *local,
                void *const *objects, void *const *end)
{
    if (objects == end || !cache_has_magazines(cache))
        return;
    announce_alloc(cache);
    operation.layer = "active";
    slab_printf("[slab] hart %u refill (%s) { slab: %p, from: active, ", local->hart, cache->name,
                slab_address(local->active.slab));
    log_objects(objects, (size_t)(end - objects));
}

void log_drain(const struct kmem_cache *cache, const struct hart_cache *local,
               const struct slab *slab, size_t word, slab_word bits)
{
    slab_word words[SLAB_MAX_WORDS] = {0};

    if (operation.hides_drains)
        return;
    words[word] = bits;
    announce_return(cache);
    slab_printf("[slab] hart %u drain (%s) { slab: %p, to: node, ", local->hart, cache->name,
                slab_address(slab));
    log_object_set(cache, slab, words);
}
