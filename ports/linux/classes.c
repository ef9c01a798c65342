// Makes kmalloc's classes.

#include "ports/linux/classes.h"

// Up to this size a slab is one page, so that blocks that are allocated together lie in one. Larger
// classes have at least CLASS_SLAB_PAGES, so that fewer slabs are made, listed and released.
#define LAST_ONE_PAGE_CLASS 512
#define CLASS_SLAB_PAGES    4

struct kmem_cache *classes[KMALLOC_MAX_CLASS / KMALLOC_SIZE_STEP + 1];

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

// Threads may race here, since a fork() could catch a lock held. malloc(0) has a class, since many
// programs take NULL to mean that memory is out.
struct kmem_cache *classes_make(size_t wanted)
{
    unsigned first = HOST_IS_MALLOC ? 0 : KMALLOC_SIZE_STEP, size = kmalloc_class_after(0);

    for (; size < wanted; size = kmalloc_class_after(size))
        first = size + KMALLOC_SIZE_STEP;

    struct kmem_cache_options options = options_for(size);
    struct kmem_cache *made = kmalloc_create_class(size, &options), *rival = NULL;

    if (made && !__atomic_compare_exchange_n(&classes[size / KMALLOC_SIZE_STEP], &rival, made,
                                             false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)) {
        kmem_cache_destroy(made);
        made = rival;
    }
    for (; made && first < size; first += KMALLOC_SIZE_STEP)
        __atomic_store_n(&classes[first / KMALLOC_SIZE_STEP], made, __ATOMIC_RELEASE);
    return made;
}

__attribute__((noinline)) void *classes_alloc_slow(size_t size)
{
    host_leave();
    if (!host_start() || (size > KMALLOC_MAX_CLASS && !heap_could_give(kmalloc_pages_for(size))))
        return fail_with(ENOMEM);
    if (size > KMALLOC_MAX_CLASS)
        return kmalloc_large(size);

    struct kmem_cache *cache = classes_cache_for(size);

    if (!cache && HOST_IS_MALLOC)
        cache = classes_make(size);
    return cache ? kmem_cache_alloc(cache) : NULL;
}

__attribute__((noinline)) void classes_free_slow(void *block)
{
    struct kmem_cache *cache = kmalloc_cache_of(block);

    if (cache)
        slab_push(cache, slab_enter(cache), block, true);
    else
        kfree_large(block);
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
