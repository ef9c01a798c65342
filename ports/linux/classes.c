// Makes kmalloc's classes.

#include "ports/linux/classes.h"

#include <errno.h>

#include "ports/linux/pages.h"
#include "ports/linux/start.h"

// Up to this size a slab is one page, so that blocks that are allocated together lie in one. Larger
// classes have at least CLASS_SLAB_PAGES, so that fewer slabs are made, listed and released.
#define LAST_ONE_PAGE_CLASS 512
#define CLASS_SLAB_PAGES    4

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
struct kmem_cache *classes_by_slot[CLASS_SLOTS];

static unsigned sizes[CLASS_SLOTS];

static struct kmem_cache *cache_in(size_t slot)
{
    return __atomic_load_n(&classes_by_slot[slot], __ATOMIC_ACQUIRE);
}

// A class is an odd number times a power of two. Its objects are aligned to that power, up to a
// page, and a slab of a multiple of that many pages wastes nothing.
static struct kmem_cache_options options_for(unsigned size)
{
    unsigned align = (unsigned)slab_min(size & -size, MP2_SLAB_SIZE);
    unsigned exact_pages = size / align <= PAGES_LONGEST_STASHED ? size / align : 1;

    if (size <= LAST_ONE_PAGE_CLASS)
        return (struct kmem_cache_options){.align = align};
    return (struct kmem_cache_options){
        .align = align, .flags = KMEM_SLAB_PAGES(slab_round_up(CLASS_SLAB_PAGES, exact_pages))};
}

// NULL when memory is out. Threads may race here, since a fork() could catch a lock held.
static __attribute__((noinline)) struct kmem_cache *make_class(size_t slot)
{
    struct kmem_cache_options options = options_for(sizes[slot]);
    struct kmem_cache *made = kmalloc_create_class(sizes[slot], &options);
    struct kmem_cache *none = NULL;

    if (made && !__atomic_compare_exchange_n(&classes_by_slot[slot], &none, made, false,
                                             __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        kmem_cache_destroy(made);
    return cache_in(slot);
}

bool classes_start(void)
{
    size_t steps = 1;

    __atomic_store_n(&classes_by_size[0], SLOT_OF_NO_BYTES, __ATOMIC_RELAXED);
    for (size_t slot = 1; sizes[slot - 1] < KMALLOC_MAX_CLASS; slot++) {
        if (slot == CLASS_SLOTS)
            slab_port_panic("there are more classes than CLASS_SLOTS");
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

void *classes_alloc_slow(size_t size)
{
    if (size > KMALLOC_MAX_CLASS)
        return pages_are_possible(kmalloc_pages_for(size)) ? kmalloc_large(size) : out_of_memory();
    if (!host_start())
        return out_of_memory();

    size_t slot = classes_slot_for(size);
    struct kmem_cache *cache = cache_in(slot);

    return slot > 0 && (cache || (cache = make_class(slot))) ? kmem_cache_alloc(cache) : NULL;
}

bool kmalloc_init(void)
{
    return host_start();
}

void *kmalloc(size_t size)
{
    return classes_alloc(size);
}

void *kmalloc_nowait(size_t size)
{
    struct kmem_cache *cache = host_start() ? classes_cache_for(size) : NULL;

    if (cache)
        return kmem_cache_alloc_nowait(cache);
    return size > KMALLOC_MAX_CLASS ? kmalloc_large_nowait(size) : NULL;
}

void kfree(void *block)
{
    classes_free(block);
}
