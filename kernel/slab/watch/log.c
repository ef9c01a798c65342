// Prints the log.

#include "kernel/slab/watch/log.h"

#include "kernel/slab/state.h"

// The operation that holds the log, which also guards this. Its first line is held back until
// something happens, so that an allocation that fails leaves no half of an entry.
static struct {
    const struct kmem_cache *unannounced;
    bool is_flush;
    struct kmem_counters before; // the hart's, which tell at the end which layer was reached
    void *freed;                 // the object of a free
    const struct slab *retired;  // by an allocation that has yet to find another slab
    unsigned retirer;
    bool used_outbox;
} operation;

static void begin_operation(const struct kmem_cache *unannounced, bool is_flush)
{
    slab_port_log_begin();
    operation.unannounced = unannounced;
    operation.is_flush = is_flush;
    operation.freed = NULL;
    operation.retired = NULL;
    operation.used_outbox = false;
}

static void *address_of(const struct slab *slab)
{
    return slab_address(slab);
}

static void print_active(const struct kmem_cache *cache, unsigned hart, const char *verb,
                         const struct slab *slab)
{
    slab_port_printf("[slab] hart %u %s slab %p (%s)\n", hart, verb, address_of(slab), cache->name);
}

static void announce(void)
{
    const struct kmem_cache *cache = operation.unannounced;

    if (cache && operation.is_flush)
        slab_port_printf("[slab] flush (%s)\n", cache->name);
    else if (cache)
        slab_port_printf("[SLAB] Alloc request on cache %s\n", cache->name);
    if (cache && operation.retired)
        print_active(cache, operation.retirer, "retires", operation.retired);
    operation.unannounced = NULL;
}

void log_settings(const struct kmem_cache *cache)
{
    slab_port_log_begin();
    slab_port_printf("[slab] cache (%s) { policy: %s, magazine: %u, slab_pages: %u, stride: %u, "
                     "first_offset: %u",
                     cache->name, cache->policy == KMEM_POLICY_LOCKED ? "locked" : "percpu",
                     cache->magazine_size, cache->pages_per_slab, cache->stride,
                     cache->first_offset);
    if (cache->most_kept)
        slab_port_printf(", depot: %u, outbox: %u", cache->depot_size, cache->outbox_size);
    if (cache->other_nodes)
        slab_port_printf(", nodes: %u", (unsigned)slab_port_node_count());
    slab_port_printf(" }\n");
    slab_port_log_end();
}

void log_created(const struct kmem_cache *cache)
{
    slab_port_log_begin();
    slab_port_printf("[SLAB] New kmem_cache (name: %s, object size: %u bytes, at: %p, max objects "
                     "per slab: %u, support in cache obj: %u) is created\n",
                     cache->name, cache->object_size, (const void *)cache, cache->objects_per_slab,
                     cache->in_cache_objects);
    log_settings(cache);
    slab_port_log_end();
}

void log_refused(const char *name, const char *cause)
{
    slab_port_log_begin();
    slab_port_printf("[slab] cannot create cache (%s): %s\n", name ? name : "", cause);
    slab_port_log_end();
}

void log_trace_switched(const struct kmem_cache *cache)
{
    bool is_on = cache->mode == SLAB_LOGGED;

    slab_port_log_begin();
    slab_port_printf("[slab] trace %s (%s)\n", is_on ? "on" : "off", cache->name);
    if (is_on)
        log_settings(cache);
    slab_port_log_end();
}

void log_destroyed(const struct kmem_cache *cache)
{
    slab_port_log_begin();
    slab_port_printf("[slab] cache (%s) is destroyed\n", cache->name);
    slab_port_log_end();
}

void log_out_of_memory(const struct kmem_cache *cache, const struct hart_cache *local)
{
    slab_port_log_begin();
    slab_port_printf("[slab] hart %u alloc (%s) failed: out of memory\n", local->hart, cache->name);
    slab_port_log_end();
}

static void log_served(const struct kmem_cache *cache, const struct hart_cache *local,
                       const char *call)
{
    const struct kmem_counters *before = &operation.before;
    const struct kmem_counters *after = &local->counters;
    const char *layer = "magazine";

    if (after->slabs_made != before->slabs_made)
        layer = "page";
    else if (after->locks != before->locks)
        layer = "node";
    else if (after->refills != before->refills || after->drains != before->drains ||
             !cache_has_magazines(cache))
        layer = "active";
    else if (operation.used_outbox)
        layer = "outbox";
    slab_port_printf("[slab] hart %u %s (%s) served by %s\n", local->hart, call, cache->name,
                     layer);
}

void log_alloc_begin(const struct kmem_cache *cache, const struct hart_cache *local)
{
    begin_operation(cache, false);
    operation.before = local->counters;
}

void log_alloc_end(const struct kmem_cache *cache, const struct hart_cache *local, void *object)
{
    if (object) {
        announce();
        log_served(cache, local, "alloc");
        slab_port_printf("[SLAB] Object %p in slab %p (%s) is allocated and initialized\n", object,
                         address_of(slab_of(object)), cache->name);
    } else if (operation.retired) {
        operation.is_flush = true; // that is all that has happened
        announce();
    }
    slab_port_log_end();
}

void log_free_begin(const struct kmem_cache *cache, const struct hart_cache *local, void *object)
{
    begin_operation(NULL, false);
    operation.freed = object;
    operation.before = local->counters;
    slab_port_printf("[SLAB] Free %p in slab %p (%s)\n", object, address_of(slab_of(object)),
                     cache->name);
}

void log_free_end(const struct kmem_cache *cache, const struct hart_cache *local)
{
    log_served(cache, local, "free");
    slab_port_printf("[SLAB] End of free\n");
    slab_port_log_end();
}

void log_flush_begin(const struct kmem_cache *cache)
{
    begin_operation(cache, true);
}

void log_flush_end(const struct kmem_cache *cache)
{
    (void)cache;
    slab_port_log_end();
}

void log_slab_made(const struct kmem_cache *cache, const struct slab *slab)
{
    announce();
    slab_port_printf("[SLAB] A new slab %p (%s) is allocated\n", address_of(slab), cache->name);
    if (cache->other_nodes)
        slab_port_printf("[slab] slab %p (%s) is on node %u\n", address_of(slab), cache->name,
                         (unsigned)slab_port_page_node(address_of(slab)));
}

void log_slab_released(const struct kmem_cache *cache, const struct slab *slab)
{
    announce();
    if (operation.is_flush)
        slab_port_printf("[slab] slab %p (%s) is released by a flush\n", address_of(slab),
                         cache->name);
    else
        slab_port_printf("[SLAB] slab %p (%s) is freed due to save memory\n", address_of(slab),
                         cache->name);
}

void log_activated(const struct kmem_cache *cache, const struct hart_cache *local,
                   const struct slab *slab)
{
    announce();
    print_active(cache, local->hart, "activates", slab);
}

void log_retired(const struct kmem_cache *cache, const struct hart_cache *local,
                 const struct slab *slab)
{
    if (operation.is_flush) {
        announce();
        print_active(cache, local->hart, "retires", slab);
    } else {
        operation.retired = slab;
        operation.retirer = local->hart;
    }
}

void log_objects(void *const *objects, size_t count)
{
    slab_port_printf("count: %lu, objects: [", (unsigned long)count);
    for (size_t i = 0; i < count; i++)
        slab_port_printf("%s%p", i ? ", " : "", objects[i]);
    slab_port_printf("] }\n");
}

void log_set_aside(const struct kmem_cache *cache, const struct hart_cache *local, void *object)
{
    operation.used_outbox = true;
    slab_port_printf("[slab] hart %u sets aside %p (%s)\n", local->hart, object, cache->name);
}

// The objects from the first on that are of its slab.
static size_t run_length(void *const *objects, void *const *end)
{
    size_t length = 1;

    while (objects + length != end && slab_of(objects[length]) == slab_of(*objects))
        length++;
    return length;
}

static void log_run(const struct kmem_cache *cache, const struct hart_cache *local,
                    const char *verb, const char *way, void *const *objects, size_t count)
{
    struct slab *slab = slab_of(*objects);
    const char *layer = slab->owner == local->hart ? "active" : "shared";

    announce();
    slab_port_printf("[slab] hart %u %s (%s) { slab: %p, %s: %s, ", local->hart, verb, cache->name,
                     address_of(slab), way, slab->owner == SLAB_NODE ? "node" : layer);
    log_objects(objects, count);
}

void log_refill(const struct kmem_cache *cache, const struct hart_cache *local,
                void *const *objects, size_t count)
{
    for (void *const *end = objects + count; objects != end && cache_has_magazines(cache);
         objects += count) {
        count = run_length(objects, end);
        log_run(cache, local, "refill", "from", objects, count);
    }
}

// The object that is being freed comes here if it skips the magazine, which is no drain.
void log_drain(const struct kmem_cache *cache, const struct hart_cache *local, long owner,
               void *const *objects, void *const *end)
{
    for (size_t count; objects != end && *objects != operation.freed; objects += count) {
        count = run_length(objects, end);
        if (slab_of(*objects)->owner == owner)
            log_run(cache, local, "drain", "to", objects, count);
    }
}
