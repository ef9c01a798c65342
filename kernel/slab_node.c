// The node on its own, which is the textbook slab allocator: the locked policy.

#include "slab_node.h"

void node_unlock_and_release(struct kmem_cache *cache, struct hart_cache *local,
                             struct list_head *surplus)
{
    struct slab *slab;

    node_unlock(cache);
    list_for_each_entry_safe (slab, surplus, link)
        slab_release(cache, local, slab);
}

// Makes a slab outside the lock, and keeps one of its objects.
static __attribute__((noinline)) void *node_grow(struct kmem_cache *cache, struct hart_cache *local)
{
    struct slab *slab = slab_make(cache, local);

    if (!slab)
        return NULL;

    void *object = freelist_build(cache, slab_object(cache, slab, 0), cache->objects_per_slab);

    slab_set_free_list(slab, freelist_next(cache, object));
    slab->taken = 1;
    node_lock(cache, local);
    node_count_new_slabs(cache, 1);
    node_put_slab(cache, slab, NULL);
    node_unlock(cache);
    local->counters.misses++;
    return object;
}

void *node_alloc(struct kmem_cache *cache, struct hart_cache *local)
{
    struct slab *slab = cache->in_cache;
    void *object;

    node_lock(cache, local);
    if (slab_free_count(cache, slab) == 0) {
        if (list_empty(&cache->partial)) {
            node_unlock(cache);
            return node_grow(cache, local);
        }
        slab = list_first_entry(&cache->partial, struct slab, link);
        if (slab_free_count(cache, slab) == 1) {
            list_move(&slab->link, &cache->full);
            cache->partial_count--;
        }
    }
    node_take_objects(cache, local, slab, &object, 1);
    node_unlock(cache);
    local->counters.misses++;
    return object;
}

void node_free(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    struct list_head surplus = LIST_HEAD_INIT(surplus);
    struct slab *slab = slab_of(object);

    node_lock(cache, local);
    node_put_objects(cache, local, slab, &object, 1, &surplus);
    node_unlock(cache);
    if (!list_empty(&surplus))
        slab_release(cache, local, slab);
}

void node_shrink(struct kmem_cache *cache, struct hart_cache *local)
{
    struct list_head surplus = LIST_HEAD_INIT(surplus);

    node_lock(cache, local);
    while (!list_empty(&cache->partial)) {
        struct slab *last = list_entry(cache->partial.prev, struct slab, link);

        if (last->taken > 0)
            break;
        list_del(&last->link);
        cache->partial_count--;
        node_discard_slab(cache, last, &surplus);
    }
    node_unlock_and_release(cache, local, &surplus);
}
