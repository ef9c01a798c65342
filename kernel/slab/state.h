// Reading the data: small questions that the layers and the watchers both ask.
#pragma once

#include "kernel/slab/types.h"

#define SLAB_MIN_ALIGN 8

// A few harts' shares are packed into pages. With many, each share starts at its cache's colour,
// and may run on into a second page, which only a very large magazine touches.
#define SHARE_PAGES    (SLAB_MANY_HARTS ? 2 : 1)
#define SHARES_PER_RUN (SLAB_MANY_HARTS ? 1 : SLAB_PAGE_SIZE / SLAB_HART_CACHE_BYTES)

// Before a cache's own page, for a large table of shares.
#define TABLE_PAGES                                                                                \
    (SLAB_MANY_HARTS ? (SLAB_MAX_HARTS * sizeof(void *) - 1) / SLAB_PAGE_SIZE + 1 : 0)

// The memory that has descriptors. Only its length changes after kmem_init().
extern struct slab_memory {
    uintptr_t start;
    size_t bytes;
    uintptr_t origin; // see slab_look_up()
} slab_memory;

// The last two change only while the harts are paused.
extern struct slab_settings {
    struct kmem_config config;
    bool logging;
    bool (*should_fail)(void);
} slab_settings;

extern struct slab_hart slab_harts[SLAB_MAX_HARTS];

// Stands in the table of shares for a hart that has none yet. Its magazine is empty and full.
extern struct hart_cache slab_no_share;

static inline size_t slab_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t slab_round_up(size_t value, size_t multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

// From an address to its slab, and from a slab to its objects.

static inline bool slab_memory_contains(const void *address)
{
    return (uintptr_t)address - slab_memory.start < slab_peek(slab_memory.bytes);
}

static inline struct page_descriptor *descriptor_of(const void *address)
{
    return slab_look_up(slab_memory.origin, address);
}

static inline struct slab *descriptor_slab(struct page_descriptor *descriptor)
{
    return &(descriptor - descriptor->slab.page_index)->slab;
}

static inline struct slab *slab_of(const void *object)
{
    return descriptor_slab(descriptor_of(object));
}

static inline char *slab_address(const struct slab *slab)
{
    uintptr_t distance = (uintptr_t)slab - slab_memory.origin;

    if (SLAB_PAGE_SIZE % sizeof(struct page_descriptor) == 0) // so that it is one shift
        return (char *)(distance * (SLAB_PAGE_SIZE / sizeof(struct page_descriptor)));
    return (char *)(distance / sizeof(struct page_descriptor) * SLAB_PAGE_SIZE);
}

static inline bool share_a_page(const void *a, const void *b)
{
    return ((uintptr_t)a ^ (uintptr_t)b) < SLAB_PAGE_SIZE;
}

static inline unsigned slab_capacity(const struct kmem_cache *cache, const struct slab *slab)
{
    return slab == cache->in_cache ? cache->in_cache_objects : cache->objects_per_slab;
}

static inline char *slab_object(const struct kmem_cache *cache, const struct slab *slab,
                                size_t index)
{
    unsigned first = slab == cache->in_cache ? cache->in_cache_offset : cache->first_offset;

    return slab_address(slab) + first + index * cache->stride;
}

// How far `address` lies past the start of one of the slab's objects, or -1 if it is in none.
static inline long slab_object_offset(const struct kmem_cache *cache, const struct slab *slab,
                                      const void *address)
{
    uintptr_t distance = (uintptr_t)address - (uintptr_t)slab_object(cache, slab, 0);

    return distance / cache->stride < slab_capacity(cache, slab) ? (long)(distance % cache->stride)
                                                                 : -1;
}

// The cache that has an object at just this address, if any.
static inline struct kmem_cache *cache_of_object(const void *address)
{
    struct kmem_cache *cache = slab_memory_contains(address) ? descriptor_of(address)->cache : NULL;

    return cache && slab_object_offset(cache, slab_of(address), address) == 0 ? cache : NULL;
}

// The free objects of one of the node's slabs. The caller holds its lock. In the in-cache slab, the
// places that the kmem_cache covers count as taken for ever.
static inline unsigned slab_free_count(const struct kmem_cache *cache, const struct slab *slab)
{
    return cache->objects_per_slab - slab->taken;
}

static inline void *slab_first_free(const struct slab *slab)
{
    return slab_address(slab) + (size_t)slab->first_free * SLAB_MIN_ALIGN;
}

// The free list of anybody's slab. The harts are paused.
static inline void *slab_free_list(const struct kmem_cache *cache, const struct slab *slab)
{
    if (slab->owner != SLAB_NODE)
        return slab->own.free_list;
    return slab_free_count(cache, slab) ? slab_first_free(slab) : NULL;
}

// A cache's parts.

static inline bool share_exists(const struct hart_cache *local)
{
    return !SLAB_MANY_HARTS || local != &slab_no_share;
}

#define for_each_share(local, cache)                                                               \
    for (unsigned local##_hart = 0; local##_hart < slab_port_hart_count(); local##_hart++)         \
        if (share_exists((local) = *slab_share(cache, local##_hart)))

// With many harts, a list is set up only with its hart's first share.
static inline bool hart_keeps_any(const struct slab_hart *home)
{
    return home->keeping.next && !list_empty(&home->keeping);
}

static inline void **magazine_bottom(struct hart_cache *local)
{
    return &local->slots[1];
}

static inline size_t magazine_count(struct hart_cache *local)
{
    return (size_t)(local->top - magazine_bottom(local));
}

static inline void **outbox_bottom(const struct kmem_cache *cache, struct hart_cache *local)
{
    return magazine_bottom(local) + cache->magazine_size;
}

static inline size_t outbox_count(const struct kmem_cache *cache, struct hart_cache *local)
{
    return (size_t)(local->outbox_top - outbox_bottom(cache, local));
}

static inline struct slab_node *cache_node(const struct kmem_cache *cache, unsigned number)
{
    return number == 0 ? (struct slab_node *)&cache->first_node : &cache->other_nodes[number - 1];
}

#define for_each_node(node, cache)                                                                 \
    for (unsigned node##_number = 0;                                                               \
         node##_number < slab_port_node_count() && ((node) = cache_node(cache, node##_number));    \
         node##_number++)

// The node whose memory `address` is in.
static inline struct slab_node *home_node(const struct kmem_cache *cache, const void *address)
{
    return cache_node(cache, slab_unlikely(cache->other_nodes) ? slab_port_page_node(address) : 0);
}

// Exact only while the harts are paused.
static inline size_t cache_slab_count(const struct kmem_cache *cache)
{
    struct slab_node *node;
    size_t count = 0;

    for_each_node (node, cache)
        count += node->slab_count;
    return count;
}

// Whether an object's contents must survive from a free to the next allocation. If so, neither a
// link nor poison may be written over them.
static inline bool cache_keeps_state(const struct kmem_cache *cache)
{
    return cache->construct || cache->destruct;
}

static inline bool cache_has_magazines(const struct kmem_cache *cache)
{
    return cache->policy == KMEM_POLICY_PERCPU && cache->magazine_size > 0;
}

// A short link cannot lead to another slab, as it must in an inbox. So no hart owns such a slab.
static inline bool cache_has_owners(const struct kmem_cache *cache)
{
    return cache->policy == KMEM_POLICY_PERCPU && cache->link_kind != SLAB_LINK_SHORT;
}

// The objects in one unit of the depot setting.
static inline unsigned cache_depot_unit(const struct kmem_cache *cache)
{
    return cache->stride < SLAB_DEPOT_UNIT ? SLAB_DEPOT_UNIT / cache->stride : 1;
}

// Asks the fault hook, if one is set. Called inside the guard.
static inline bool slab_fault_injected(void)
{
    return slab_settings.should_fail && slab_settings.should_fail();
}

// Counts a wait of `spins` turns for a lock.
static inline void slab_count_wait(struct hart_cache *local, unsigned long spins)
{
    if (slab_unlikely(spins)) {
        local->counters.contended++;
        local->counters.spins += spins;
    }
}

static inline void slab_lock_counted(struct slab_lock *lock, struct hart_cache *local)
{
    local->counters.locks++;
    slab_count_wait(local, slab_port_lock(lock));
}

// What a free object's link says, whether or not that makes sense.
void *link_decode(const struct kmem_cache *cache, void *object);

// The next object on a slab's free list.
void *freelist_next(const struct kmem_cache *cache, void *object);

// Each link of a free list must arrive from memory before the next can be asked for. So a walk asks
// for the same place in the next slab, `ahead` bytes on, and then finds that slab's objects at
// hand. Where the processor has no prefetch instruction, this costs nothing.
static slab_always_inline void prefetch_ahead(const void *object, uintptr_t ahead)
{
    __builtin_prefetch((void *)((uintptr_t)object + ahead));
}

// A double free can bend a list into a ring, so this stops at a slab's worth.
static inline unsigned freelist_length(const struct kmem_cache *cache, void *object,
                                       uintptr_t ahead)
{
    size_t length = 0, most = cache->objects_per_slab;

    if (slab_likely(cache->link_kind == SLAB_LINK_PLAIN))
        for (; object && ++length != most; object = *(void **)object)
            prefetch_ahead(object, ahead);
    else
        while (object && ++length != most)
            object = freelist_next(cache, object);
    return (unsigned)length;
}

// The cache's slab after `slab`, by address, or its first if that is NULL. No list has the full
// slabs, so this goes through the descriptors. The harts are paused.
struct slab *cache_next_slab(const struct kmem_cache *cache, const struct slab *slab);

#define for_each_slab(slab, cache) for ((slab) = NULL; ((slab) = cache_next_slab(cache, slab));)

// The oldest cache whose serial number is above `serial`, or NULL. It stays valid until the caller
// leaves the guard.
struct kmem_cache *cache_after(unsigned long serial);

#define for_each_cache(cache)                                                                      \
    for ((cache) = cache_after(0); (cache); (cache) = cache_after((cache)->serial))
