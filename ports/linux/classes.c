// Makes kmalloc's classes, and fills in the tables that lead to them.

#include "ports/linux/classes.h"

// Up to this size a slab is one page, so that blocks that are allocated together lie in one. Larger
// classes have at least CLASS_SLAB_PAGES, so that fewer slabs are made, listed and released.
#define LAST_ONE_PAGE_CLASS 512
#define CLASS_SLAB_PAGES    4

uint8_t class_numbers[KMALLOC_MAX_CLASS / KMALLOC_SIZE_STEP + 1];
static struct kmem_cache *classes[HOST_CLASSES];

// A class is an odd number times a power of two. Its objects are aligned to that power, up to a
// page, and a slab of a multiple of that many pages wastes nothing.
static struct kmem_cache_options options_for(unsigned size)
{
    unsigned align = (unsigned)slab_min(size & -size, MP2_SLAB_SIZE);
    unsigned exact_pages = size / align < 2 * CLASS_SLAB_PAGES ? size / align : 1;

    if (size <= LAST_ONE_PAGE_CLASS)
        return (struct kmem_cache_options){.align = align};
    return (struct kmem_cache_options){
        .align = align, .flags = KMEM_SLAB_PAGES(slab_round_up(CLASS_SLAB_PAGES, exact_pages))};
}

// Threads may race here, since a fork() could catch a lock held. malloc(0) has a class, since many
// programs take NULL to mean that memory is out.
size_t classes_find(size_t wanted)
{
    unsigned first = HOST_IS_MALLOC ? 0 : KMALLOC_SIZE_STEP, size = kmalloc_class_after(0);
    size_t number = class_of_size(wanted);

    if (number || (wanted == 0 && !HOST_IS_MALLOC))
        return number;
    for (number = 1; size < wanted; size = kmalloc_class_after(size), number++)
        first = size + KMALLOC_SIZE_STEP;

    struct kmem_cache_options options = options_for(size);
    struct kmem_cache *made = kmalloc_create_class(size, &options), *rival = NULL;

    if (made && !__atomic_compare_exchange_n(&classes[number], &rival, made, false,
                                             __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
        kmem_cache_destroy(made);
    for (; made && first <= size; first += KMALLOC_SIZE_STEP)
        __atomic_store_n(&class_numbers[first / KMALLOC_SIZE_STEP], number, __ATOMIC_RELEASE);
    return made ? number : 0;
}

__attribute__((noinline)) void *classes_alloc_anew(size_t size)
{
    host_leave();
    if (!host_start() || (size > KMALLOC_MAX_CLASS && !heap_could_give(kmalloc_pages_for(size))))
        return fail_with(ENOMEM);
    if (size > KMALLOC_MAX_CLASS)
        return kmalloc_large(size);

    size_t number = classes_find(size);

    if (!number)
        return NULL;
    guard_note_share(number, slab_peek(classes[number]));
    return kmem_cache_alloc(slab_peek(classes[number]));
}

// The block is live, so its slab stays while this marks its page, and the first as a sign of that.
__attribute__((noinline)) void classes_free_anew(void *block)
{
    struct kmem_cache *cache = cache_at(block);

    host_leave();
    if (!cache) {
        kfree_large(block);
        return;
    }

    size_t number = class_of_size(slab_min(cache->object_size, KMALLOC_MAX_CLASS));

    if (cache == slab_peek(classes[number])) {
        slab_poke(span.classes[span_page_number(block)], (uint8_t)number);
        slab_poke(span.classes[span_page_number(slab_address(slab_of(block)))], (uint8_t)number);
        guard_note_share(number, cache);
    }
    kfree_object(cache, block);
}

bool kmalloc_init(void)
{
    return host_start();
}

void *kmalloc(size_t size)
{
    return classes_alloc(size, classes_alloc_slow);
}

void *kmalloc_nowait(size_t size)
{
    if (host_start() && kmalloc_has_class(size))
        return kmem_cache_alloc_nowait(classes[class_of_size(size)]);
    return host_is_started() ? kmalloc_large_nowait(size) : NULL;
}

void kfree(void *block)
{
    classes_free(block);
}
