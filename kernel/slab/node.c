// The node: the slabs that no hart owns, behind the node's lock. Those that have a free object are
// on its partial list. A full one is on no list until an object comes back.
//
// With no layer in front of it this is the textbook slab allocator, and the locked policy.

#include "kernel/slab/layers.h"

static inline void unlist(struct slab_node *node, struct slab *slab)
{
    list_del(&slab->link);
    node->partial_count--;
}

// A slab that leaves the node waits on the caller's `surplus` list, so that its pages are freed
// after the lock is dropped.
static inline void discard(struct kmem_cache *cache, struct slab_node *node, struct slab *slab,
                           struct slab **surplus)
{
    slab_push_on(surplus, slab);
    node->slab_count--;
    node->free_count -= cache->objects_per_slab;
    EVENT(log_slab_released, cache, slab);
}

static inline void unlock_and_release(struct kmem_cache *cache, struct hart_cache *local,
                                      struct slab_node *node, struct slab *surplus)
{
    slab_port_unlock(&node->lock);
    if (surplus)
        slab_release(cache, local, surplus);
}

// Lists a slab that has a free object. Returns false if the release rule takes it instead: it is
// empty, and would bring the slabs with a free object to more than MP2_MIN_AVAIL_SLAB.
static slab_always_inline bool list_slab(struct kmem_cache *cache, struct slab_node *node,
                                         struct slab *slab, struct slab **surplus)
{
    if (slab->taken > 0) {
        list_add(&slab->link, &node->partial);
    } else if (node->partial_count < MP2_MIN_AVAIL_SLAB) {
        list_add_tail(&slab->link, &node->partial); // last, so that it stays empty if it can
    } else {
        discard(cache, node, slab, surplus);
        return false;
    }
    node->partial_count++;
    return true;
}

// The slab that the node's next object comes from, or NULL. The in-cache one is on no list.
static slab_always_inline struct slab *next_slab(struct kmem_cache *cache, struct slab_node *node,
                                                 bool has_in_cache)
{
    if (has_in_cache && slab_free_count(cache, cache->in_cache) > 0)
        return cache->in_cache;
    return list_empty(&node->partial) ? NULL : list_first_entry(&node->partial, struct slab, link);
}

// Takes `count` objects, at least one, from a slab that has as many.
static slab_always_inline void take_objects(struct kmem_cache *cache, struct hart_cache *local,
                                            struct slab_node *node, struct slab *slab,
                                            void **objects, size_t count, bool is_first_word)
{
    char *start = slab_address(slab);
    void *head = slab_first_free(slab);

    for (void **end = objects + count; objects != end;) {
        *objects++ = head;
        head = link_read(cache, head, is_first_word);
    }
    slab->taken += count;
    slab->last_hart = (uint8_t)local->hart;
    node->free_count -= count;
    if (head)
        slab_set_first_free(slab, start, head);
    else if (slab != cache->in_cache)
        unlist(node, slab);
}

// Returns `count` objects of one slab to it.
static slab_always_inline void put_objects(struct kmem_cache *cache, struct hart_cache *local,
                                           struct slab_node *node, struct slab *slab,
                                           void *const *objects, size_t count,
                                           struct slab **surplus, bool is_first_word)
{
    unsigned taken = slab->taken;
    char *start = slab_address(slab);
    void *head = taken == cache->objects_per_slab ? NULL : slab_first_free(slab);

    if (slab->last_hart != (uint8_t)local->hart)
        local->counters.remote_frees += count;
    slab->taken = (uint16_t)(taken - count);
    node->free_count += count;
    if ((!head || taken == count) && slab != cache->in_cache) {
        if (head)
            unlist(node, slab);
        if (!list_slab(cache, node, slab, surplus))
            return; // nobody will follow this slab's list again, so its objects stay untouched
    }
    for (; count > 0; count--, head = *objects++)
        link_write(cache, *objects, head, is_first_word);
    slab_set_first_free(slab, start, head);
}

static inline void count_new_slabs(struct slab_node *node, size_t count)
{
    node->slab_count += count;
    if (node->slab_count > node->peak_slab_count)
        node->peak_slab_count = node->slab_count;
}

// The slab is made, and its free list built, outside the lock.
size_t node_grow(struct kmem_cache *cache, struct hart_cache *local, void **objects, size_t wanted)
{
    size_t capacity = cache->objects_per_slab, count = slab_min(wanted, capacity);
    struct slab *slab = slab_make(cache, local, &(size_t){1});

    if (!slab)
        return 0;

    struct slab_node *node = home_node(cache, slab_address(slab));

    slab_set_first_free(slab, slab_address(slab),
                        freelist_build(cache, slab_object(cache, slab, 0), capacity));
    slab_set_owner(cache, slab, SLAB_NODE);
    slab->taken = 0;
    slab_lock_counted(&node->lock, local);
    count_new_slabs(node, 1);
    list_add(&slab->link, &node->partial);
    node->partial_count++;
    node->free_count += capacity;
    take_objects(cache, local, node, slab, objects, count, link_is_first_word(cache));
    slab_port_unlock(&node->lock);
    return count;
}

void *node_alloc(struct kmem_cache *cache, struct hart_cache *local)
{
    struct slab_node *node = &cache->first_node;
    void *object = NULL;

    slab_lock_counted(&node->lock, local);

    struct slab *slab = next_slab(cache, node, true);

    if (slab)
        take_objects(cache, local, node, slab, &object, 1, true);
    slab_port_unlock(&node->lock);
    if (!slab && node_grow(cache, local, local->top, 1)) // through the unused magazine
        object = *local->top;
    local->counters.misses += object != NULL;
    return object;
}

void node_free_and_leave(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    struct slab_node *node = &cache->first_node;
    struct slab *slab = slab_of(object), *surplus = NULL;

    slab_lock_counted(&node->lock, local);
    put_objects(cache, local, node, slab, &object, 1, &surplus, true);
    unlock_and_release(cache, local, node, surplus);
    slab_port_leave();
}

// With a depot of 0, a hart comes to own only the slab that completes its batch.
size_t node_supply(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node,
                   void **objects, size_t wanted, size_t *in_slabs)
{
    struct slab **last_open = &local->open, *slab;
    bool is_home = home_node(cache, cache) == node;
    size_t count = 0;

    slab_lock_counted(&node->lock, local);
    while (count + *in_slabs < wanted &&
           (slab = next_slab(cache, node, is_home && cache->in_cache->owner == SLAB_NODE))) {
        size_t found = slab_free_count(cache, slab);

        if (!cache->most_kept &&
            (count + found < wanted || slab == cache->in_cache || !cache_has_owners(cache))) {
            found = slab_min(found, wanted - count);
            take_objects(cache, local, node, slab, objects + count, found,
                         link_is_first_word(cache));
            count += found;
            continue;
        }
        if (slab != cache->in_cache)
            unlist(node, slab);
        node->free_count -= found;
        *in_slabs += found;
        slab->own.free_list = slab_first_free(slab);
        slab->last_hart = (uint8_t)local->hart;
        slab_set_owner(cache, slab, local->hart);
        *last_open = slab;
        last_open = &slab->own.next;
    }
    slab_port_unlock(&node->lock);
    *last_open = NULL;
    return count;
}

// Under the lock, the owner of the node's own slabs cannot change.
void **node_give(struct kmem_cache *cache, struct hart_cache *local, void **objects, void **end)
{
    struct slab_node *node = home_node(cache, *objects);
    bool is_usual = !cache->other_nodes && link_is_first_word(cache) && cache->mode != SLAB_LOGGED;
    struct slab *surplus = NULL;
    void **others = objects;

    slab_lock_counted(&node->lock, local);
    for (void **next; objects != end; objects = next) {
        void *object = *objects;
        struct page_descriptor *descriptor = slab_look_up(local->descriptors, object);

        next = objects + 1;
        if (slab_owner_of(&descriptor->slab) != SLAB_NODE ||
            (slab_unlikely(!is_usual) && home_node(cache, object) != node)) {
            *others++ = object;
        } else if (slab_likely(is_usual) && (next == end || !share_a_page(*next, object))) {
            put_objects(cache, local, node, descriptor_slab(descriptor), &object, 1, &surplus,
                        true);
        } else {
            while (next != end && share_a_page(*next, object)) // neighbours go back together
                next++;
            EVENT(log_drain, cache, local, SLAB_NODE, objects, next);
            put_objects(cache, local, node, descriptor_slab(descriptor), objects,
                        (size_t)(next - objects), &surplus, link_is_first_word(cache));
        }
    }
    unlock_and_release(cache, local, node, surplus);
    return others;
}

void node_put_slabs(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node,
                    struct slab *slabs)
{
    struct slab *surplus = NULL;

    slab_lock_counted(&node->lock, local);
    for (struct slab *slab; (slab = slabs);) {
        unsigned count = slab_free_count(cache, slab);

        slabs = slab->own.next;
        node->free_count += count;
        if (count == 0 || slab == cache->in_cache || list_slab(cache, node, slab, &surplus))
            slab_set_owner(cache, slab, SLAB_NODE);
    }
    unlock_and_release(cache, local, node, surplus);
}

void node_add_slabs(struct hart_cache *local, struct slab_node *node, size_t count)
{
    slab_lock_counted(&node->lock, local);
    count_new_slabs(node, count);
    slab_port_unlock(&node->lock);
}

// Only the port knows whether near memory is out, so this asks it for pages and hands them back.
struct slab_node *node_instead(struct kmem_cache *cache, struct hart_cache *local)
{
    void *pages = slab_get_pages(cache, local->hart);
    bool is_out = !pages || home_node(cache, pages) != local->node;
    struct slab_node *node, *found = NULL;

    if (pages)
        slab_put_pages(cache, local->hart, pages);
    for_each_node (node, cache) {
        if (!is_out || found)
            break;
        slab_lock_counted(&node->lock, local);
        found = node->free_count ? node : NULL;
        slab_port_unlock(&node->lock);
    }
    return found;
}

void node_shrink(struct kmem_cache *cache, struct hart_cache *local)
{
    struct slab_node *node;

    for_each_node (node, cache) {
        struct slab *surplus = NULL, *last;

        slab_lock_counted(&node->lock, local);
        while (!list_empty(&node->partial) &&
               (last = list_entry(node->partial.prev, struct slab, link))->taken == 0) {
            unlist(node, last);
            discard(cache, node, last, &surplus);
        }
        unlock_and_release(cache, local, node, surplus);
    }
}
