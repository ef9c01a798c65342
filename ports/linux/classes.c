// Makes kmalloc's classes, and fills in what its fast path reads. classes.h explains that.

#include "ports/linux/classes.h"

#include <errno.h>

#include "kernel/slab/state.h"
#include "ports/linux/guard.h"
#include "ports/linux/pages.h"
#include "ports/linux/start.h"

// A slab of kmalloc's has at least this many pages, so that fewer are made, listed and released.
#define CLASS_SLAB_PAGES 4

// A user of the library may ask for a class by its name before any block is in it. As malloc(), we
// spare a process the three pages of each class that it never uses. And malloc(0) gives a block,
// since many programs take NULL to mean that memory is out.
#ifdef HOST_IS_MALLOC
#define MAKES_CLASSES_AT_START false
#define SLOT_OF_NO_BYTES       1
#else
#define MAKES_CLASSES_AT_START true
#define SLOT_OF_NO_BYTES       0
#endif

uint8_t classes_by_size[KMALLOC_MAX_CLASS / KMALLOC_SIZE_STEP + 1];

static unsigned sizes[HOST_CLASS_SLOTS];
static struct kmem_cache *caches[HOST_CLASS_SLOTS];

static struct kmem_cache *cache_in(size_t slot)
{
    return __atomic_load_n(&caches[slot], __ATOMIC_ACQUIRE);
}

// A class is an odd number times a power of two. Its objects are aligned to that power, up to a
// page, and a slab of a multiple of that many pages wastes nothing.
static struct kmem_cache_options options_for(unsigned size)
{
    unsigned align = (unsigned)slab_min(size & -size, MP2_SLAB_SIZE);
    unsigned exact_pages = size / align <= PAGES_LONGEST_STASHED ? size / align : 1;

    return (struct kmem_cache_options){
        .align = align, .flags = KMEM_SLAB_PAGES(slab_round_up(CLASS_SLAB_PAGES, exact_pages))};
}

// NULL when memory is out. Threads may race here, since a fork() could catch a lock held.
static __attribute__((noinline)) struct kmem_cache *make_class(size_t slot)
{
    struct kmem_cache_options options = options_for(sizes[slot]);
    struct kmem_cache *made = kmalloc_create_class(sizes[slot], &options);
    struct kmem_cache *none = NULL;

    if (made && !__atomic_compare_exchange_n(&caches[slot], &none, made, false, __ATOMIC_RELEASE,
                                             __ATOMIC_RELAXED))
        kmem_cache_destroy(made);
    return cache_in(slot);
}

bool classes_start(void)
{
    size_t steps = 1;

    __atomic_store_n(&classes_by_size[0], SLOT_OF_NO_BYTES, __ATOMIC_RELAXED);
    for (size_t slot = 1; sizes[slot - 1] < KMALLOC_MAX_CLASS; slot++) {
        if (slot == HOST_CLASS_SLOTS)
            slab_port_panic("there are more classes than HOST_CLASS_SLOTS");
        sizes[slot] = kmalloc_class_after(sizes[slot - 1]);
        for (; steps <= sizes[slot] / KMALLOC_SIZE_STEP; steps++)
            __atomic_store_n(&classes_by_size[steps], slot, __ATOMIC_RELAXED);
        if (MAKES_CLASSES_AT_START && !cache_in(slot) && !make_class(slot))
            return false;
    }
    return true;
}

static void *out_of_memory(void)
{
    errno = ENOMEM;
    return NULL;
}

static __attribute__((noinline)) void *alloc_the_long_way(size_t size)
{
    host_leave();
    if (!host_start())
        return out_of_memory();

    size_t slot = classes_slot_for(size);
    struct kmem_cache *cache = cache_in(slot);

    if (slot == 0 || (!cache && !(cache = make_class(slot))))
        return NULL;
    guard_add_shortcut((unsigned)slot, cache);
    return kmem_cache_alloc(cache);
}

void *classes_alloc_slow(size_t size, struct hart_cache *local)
{
    if (!share_exists(local))
        return alloc_the_long_way(size);
    return slab_alloc_slow(cache_in(classes_slot_for(size)), local);
}

void *classes_alloc_large(size_t size)
{
    return pages_are_possible(kmalloc_pages_for(size)) ? kmalloc_large(size) : out_of_memory();
}

static void mark_pages(const void *pages, size_t count, size_t slot)
{
    uint8_t *entry = &span.classes[classes_page_number(pages)];

    while (count--)
        __atomic_store_n(entry++, slot, __ATOMIC_RELAXED);
}

// A slab is marked as a whole, and is freed as a whole or behind its cache's table of shares.
void classes_forget_pages(void *pages, size_t count)
{
    if (__atomic_load_n(&span.classes[classes_page_number(pages) + count - 1], __ATOMIC_RELAXED))
        mark_pages(pages, count, 0);
}

// The object is live, so its slab stays while this marks it. A debug cache makes no such promise.
static void learn_from(const void *object, const struct kmem_cache *cache)
{
    size_t slot = kmalloc_has_class(cache->object_size) ? classes_slot_for(cache->object_size) : 0;
    const struct slab *slab = slab_of(object);

    if (cache != cache_in(slot) || (cache->flags & KMEM_DEBUG))
        return;
    if (!__atomic_load_n(&span.classes[classes_page_number(object)], __ATOMIC_RELAXED))
        mark_pages(slab_address(slab), slab == cache->in_cache ? 1 : cache->pages_per_slab, slot);
    else
        guard_add_shortcut((unsigned)slot, cache);
}

static __attribute__((noinline)) void free_the_long_way(void *block)
{
    struct kmem_cache *cache = descriptor_of(block)->cache;

    host_leave();
    if (!cache) {
        kfree_large(block);
        return;
    }
    learn_from(block, cache);
    slab_push(cache, slab_enter(cache), block);
}

void classes_free_slow(void *block, struct hart_cache *local)
{
    if (share_exists(local))
        slab_free_slow(descriptor_of(block)->cache, local, block);
    else
        free_the_long_way(block);
}

bool kmalloc_init(void)
{
    return host_start();
}

void *kmalloc(size_t size)
{
    return classes_alloc(size);
}

void kfree(void *block)
{
    classes_free(block);
}
