// Reading the data: small questions that the layers and the watchers both ask.
#pragma once

#include "kernel/slab/blocks.h"

#define SLAB_MIN_ALIGN 8

// A few harts' shares are packed into pages. With many, each share starts at its cache's colour,
// and may run on into a second page.
#define SHARE_PAGES    (SLAB_MANY_HARTS ? 2 : 1)
#define SHARES_PER_RUN (SLAB_MANY_HARTS ? 1 : SLAB_PAGE_SIZE / SLAB_HART_CACHE_BYTES)

// Before a cache's own page, for a large table of shares.
#define TABLE_PAGES                                                                                \
    (SLAB_MANY_HARTS ? (SLAB_MAX_HARTS * sizeof(void *) - 1) / SLAB_PAGE_SIZE + 1 : 0)

extern struct slab_settings {
    struct kmem_config config;
    unsigned long random_key; // each new cache with a random order replaces it

    // These change only while the harts are paused.
    uint32_t mark;
    bool logging;
    bool (*should_fail)(void);
    const char *last_fault; // the last broken invariant that a check has found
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

static inline struct slab *descriptor_slab(struct page_descriptor *descriptor)
{
    return &(descriptor - descriptor->slab.page_index)->slab;
}

static inline struct page_descriptor *descriptors_of(const struct slab *slab)
{
    return (struct page_descriptor *)slab;
}

static inline struct slab *slab_of(const void *object)
{
    return descriptor_slab(slab_descriptor(object));
}

// The reverse of slab_look_up().
static inline char *slab_page(uintptr_t origin, const struct slab *slab)
{
    return (char *)(((uintptr_t)slab - origin) * (SLAB_PAGE_SIZE / sizeof(struct page_descriptor)));
}

static inline char *slab_address(const struct slab *slab)
{
    return slab_page(slab_memory.origin, slab);
}

static inline char *slab_object(const struct kmem_cache *cache, const struct slab *slab,
                                size_t index)
{
    return slab_address(slab) + cache->first_offset + index * cache->stride;
}

// In the in-cache slab, the kmem_cache covers the first few objects' room.
static inline size_t slab_first_index(const struct kmem_cache *cache, const struct slab *slab)
{
    return slab == cache->in_cache ? slab->capacity - cache->in_cache_objects : 0;
}

static inline size_t slab_object_count(const struct kmem_cache *cache, const struct slab *slab)
{
    return slab->capacity - slab_first_index(cache, slab);
}

#define for_each_index(index, cache, slab)                                                         \
    for (size_t index = slab_first_index(cache, slab); (index) < (slab)->capacity; (index)++)

// The index of the object that starts `offset` bytes after a slab's first. Any other offset gives
// an index that does not lead back to it.
static inline size_t offset_to_index(uintptr_t offset, uint64_t inverse)
{
    return (size_t)(offset * inverse >> 32);
}

// The index of the slab's object that starts at `address`, or -1 if none does.
static inline long slab_index_of(const struct kmem_cache *cache, const struct slab *slab,
                                 const void *address)
{
    uintptr_t offset = (uintptr_t)address - (uintptr_t)slab_object(cache, slab, 0);
    size_t index = offset_to_index(offset, cache->inverse);

    return slab_likely(index < slab->capacity && index * cache->stride == offset) ? (long)index
                                                                                  : -1;
}

// The cache that has an object at just this address, if any.
static inline struct kmem_cache *cache_of_object(const void *address)
{
    struct kmem_cache *cache = cache_at(address);
    struct slab *slab = cache ? slab_of(address) : NULL;

    return cache && slab_index_of(cache, slab, address) >= (long)slab_first_index(cache, slab)
               ? cache
               : NULL;
}

static inline bool place_is_full(long place)
{
    return place & 1;
}

// `place` is not SLAB_NOWHERE.
static inline unsigned place_node(long place)
{
    return (unsigned)place / 2;
}

// A cache's parts.

// Whether a cache that is called `cache_name` goes by `name`, which it may have cut short.
static inline bool slab_names_agree(const char *cache_name, const char *name)
{
    size_t i = 0;

    while (cache_name[i] && name[i] == cache_name[i])
        i++;
    return name[i] == cache_name[i] || i == SLAB_NAME_MAX - 1;
}

static inline bool share_exists(const struct hart_cache *local)
{
    return !SLAB_MANY_HARTS || local != &slab_no_share;
}

// Any hart's. With many harts, that one may be making its share just now.
static inline struct hart_cache *share_of(const struct kmem_cache *cache, unsigned hart)
{
    return SLAB_MANY_HARTS ? __atomic_load_n(slab_share(cache, hart), __ATOMIC_ACQUIRE)
                           : *slab_share(cache, hart);
}

#define for_each_share(local, cache)                                                               \
    for (unsigned local##_hart = 0; local##_hart < slab_port_hart_count(); local##_hart++)         \
        if (share_exists((local) = share_of(cache, local##_hart)))

static inline void **magazine_bottom(struct hart_cache *local)
{
    return &local->slots[1];
}

static inline size_t magazine_count(struct hart_cache *local)
{
    return (size_t)(local->magazine.top - magazine_bottom(local));
}

// An outbox of no size stands on the magazine's NULL.
static inline void **outbox_bottom(const struct kmem_cache *cache, struct hart_cache *local)
{
    return magazine_bottom(local) + (cache->outbox_size ? cache->magazine_size + 1 : 0);
}

static inline size_t outbox_count(const struct kmem_cache *cache, struct hart_cache *local)
{
    return (size_t)(local->outbox.top - outbox_bottom(cache, local));
}

static inline unsigned cache_node_count(const struct kmem_cache *cache)
{
    return cache->has_hart_nodes ? slab_port_hart_count() : slab_port_node_count();
}

// With many harts, a hart's node is in its share, and so is NULL until the hart has one.
static inline struct slab_node *cache_node(const struct kmem_cache *cache, unsigned number)
{
#if SLAB_MANY_HARTS
    if (number > 0 && cache->has_hart_nodes) {
        struct hart_cache *local = share_of(cache, number);

        return share_exists(local) ? &local->own_node.node : NULL;
    }
#endif
    return number == 0 ? (struct slab_node *)&cache->first_node
                       : &cache->other_nodes[number - 1].node;
}

#define for_each_node(node, cache)                                                                 \
    for (unsigned node##_number = 0; node##_number < cache_node_count(cache); node##_number++)     \
        if (((node) = cache_node(cache, node##_number)))

// The number of a node of the cache's that is near a node of memory.
static inline unsigned cache_node_near(const struct kmem_cache *cache, unsigned memory_node)
{
    struct slab_node *node;

    if (!cache->has_hart_nodes)
        return memory_node;
    for_each_node (node, cache)
        if (slab_port_hart_node(node->number) == memory_node)
            return node->number;
    return 0;
}

static inline bool cache_has_spares(const struct kmem_cache *cache)
{
    struct slab_node *node;

    for_each_node (node, cache)
        if (slab_peek(node->spare_count) > 0)
            return true;
    return false;
}

// Whether an object's contents must survive from a free to the next allocation. If so, neither a
// link nor poison may be written over them.
static inline bool cache_keeps_state(const struct kmem_cache *cache)
{
    return cache->construct || cache->destruct;
}

static inline bool cache_has_magazines(const struct kmem_cache *cache)
{
    return cache->front == FRONT_MAGAZINE;
}

// Only the log and the dump show a free list, so a build without them keeps bits alone.
static inline bool cache_has_list(const struct kmem_cache *cache)
{
    return SLAB_WATCH && (cache->flags & KMEM_FREE_LIST);
}

// A build for size has each loop once, for any shape.
static inline bool cache_has_shape(const struct kmem_cache *cache, unsigned shape)
{
    return !SLAB_FOR_SIZE && (cache->shape & shape) == shape;
}

static inline bool shape_has_list(const struct kmem_cache *cache, unsigned shape)
{
    return !(shape & SHAPE_NO_LIST) && cache_has_list(cache);
}

// Without SLAB_WATCH these four are constants, so that even at -O0 the compiler drops what depends
// on them. The last asks the fault hook, if one is set, and is called inside the guard.
#define cache_is_watched(cache)  (SLAB_WATCH && slab_unlikely((cache)->is_watched))
#define cache_is_logged(cache)   (SLAB_WATCH && slab_unlikely((cache)->is_logged))
#define cache_is_debugged(cache) (SLAB_WATCH && slab_unlikely((cache)->flags & KMEM_DEBUG))
#define slab_fault_injected()                                                                      \
    (SLAB_WATCH && slab_settings.should_fail && slab_settings.should_fail())

// Adds to one of a share's struct kmem_counters.
#define COUNT(local, counter, amount)                                                              \
    (SLAB_WATCH ? (void)((local)->counters.counter += (amount)) : (void)0)

// Takes a lock, and counts that for the hart whose share `local` is.
static slab_quick void slab_lock_counted(struct slab_lock *lock, struct hart_cache *local)
{
    unsigned long spins = slab_port_lock(lock);

    COUNT(local, locks, 1);
    if (slab_unlikely(spins)) {
        COUNT(local, contended, 1);
        COUNT(local, spins, spins);
    }
}

// The cache's slab after `slab`, by address, or its first if that is NULL; never one that is
// nowhere. No list has the full slabs, so this goes through the descriptors. The harts are paused.
struct slab *cache_next_slab(const struct kmem_cache *cache, const struct slab *slab);

#define for_each_slab(slab, cache) for ((slab) = NULL; ((slab) = cache_next_slab(cache, slab));)

// The oldest cache whose serial number is above `serial`, or NULL. It stays valid until the caller
// leaves the guard.
struct kmem_cache *cache_after(unsigned long serial);

#define for_each_cache(cache)                                                                      \
    for ((cache) = cache_after(0); (cache); (cache) = cache_after((cache)->serial))
