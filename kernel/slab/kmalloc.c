// kmalloc: a cache for each size class, and whole pages for anything larger.

#include "kernel/slab/kmalloc_parts.h"

// What else a port may define, and what holds if it does not.

// The classes up to 2048: steps of a half or a third, so that rounding up wastes less than with
// powers of two. 1360 stands in for 1536, because three of those fit in a page.
#ifndef KMALLOC_SMALL_CLASSES
#define KMALLOC_SMALL_CLASSES 8, 16, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1360, 2048
#endif

// Whether slab_port_free_pages() takes any part of a run.
#ifndef SLAB_PORT_SPLITS_RUNS
#define SLAB_PORT_SPLITS_RUNS 0
#endif

// In the guard: adds the `more` pages that follow a run of `count` to it, if they are free.
#ifndef slab_port_extend_pages
#define slab_port_extend_pages(pages, count, more) false
#endif

// Outside the guard: a new run of `wanted` pages that has taken over the contents of a shorter run
// of `count`, which the caller then frees. NULL if they have to be copied.
#ifndef slab_port_move_pages
#define slab_port_move_pages(pages, count, wanted) NULL
#endif

// Zeroes a new block, and returns it. A port may know that some of its pages are zero already.
#ifndef slab_port_zero_block
#define slab_port_zero_block(block, size) __builtin_memset(block, 0, size)
#endif

#define LAST_SMALL_CLASS     2048
#define CLASSES_PER_DOUBLING 4 // beyond that
#define MOST_LARGE_PAGES     0x7fffffffUL

unsigned kmalloc_class_after(unsigned size)
{
    static const unsigned small_classes[] = {KMALLOC_SMALL_CLASSES};
    unsigned power = LAST_SMALL_CLASS;

    for (size_t i = 0; size < LAST_SMALL_CLASS; i++)
        if (small_classes[i] > size)
            return small_classes[i];
    while (2 * power <= size)
        power *= 2;
    return size + power / CLASSES_PER_DOUBLING;
}

struct kmem_cache *kmalloc_create_class(unsigned size, const struct kmem_cache_options *options)
{
    char name[SLAB_NAME_MAX] = "kmalloc-";
    char *end = name + sizeof("kmalloc-") - 1;
    struct kmem_cache_options chosen = *options;

    for (unsigned rest = size; rest; rest /= 10)
        end++;
    for (unsigned rest = size; rest; rest /= 10)
        *--end = (char)('0' + rest % 10);
    chosen.flags |= KMEM_SEND_HOME; // kfree() reads the descriptor anyway, so the test is cheap
    return kmem_cache_create_with(name, size, &chosen);
}

#ifndef SLAB_PORT_HAS_KMALLOC
// Indexed by (size - 1) / KMALLOC_SIZE_STEP.
static struct kmem_cache *classes[KMALLOC_MAX_CLASS / KMALLOC_SIZE_STEP];

bool kmalloc_init(void)
{
    size_t index = 0;

    for (unsigned size = 0; (size = kmalloc_class_after(size)) <= KMALLOC_MAX_CLASS;) {
        bool is_power_of_two = (size & (size - 1)) == 0;
        struct kmem_cache_options options = {.align = is_power_of_two ? size : 16};

        // After a call that ran out of memory, the next goes on from where that one stopped.
        struct kmem_cache *cache = classes[index];

        if (!cache && !(cache = kmalloc_create_class(size, &options)))
            return false;
        while (index < size / KMALLOC_SIZE_STEP)
            classes[index++] = cache;
    }
    return true;
}

slab_frameless void *kmalloc(size_t size)
{
    if (slab_likely(kmalloc_has_class(size)))
        return kmem_cache_alloc(classes[(size - 1) / KMALLOC_SIZE_STEP]);
    return kmalloc_large(size);
}

slab_frameless void *kmalloc_nowait(size_t size)
{
    if (kmalloc_has_class(size))
        return kmem_cache_alloc_nowait(classes[(size - 1) / KMALLOC_SIZE_STEP]);
    return kmalloc_large_nowait(size);
}

slab_frameless void kfree(void *block)
{
    struct kmem_cache *cache = cache_at(block);

    if (slab_likely(cache))
        kfree_object(cache, block);
    else
        kfree_large(block);
}
#endif

// 0 if `block` is no large block.
static size_t large_pages(const void *block)
{
    if (!slab_memory_contains(block) || (uintptr_t)block % SLAB_PAGE_SIZE != 0 ||
        slab_descriptor(block)->cache)
        return 0;
    return slab_descriptor(block)->slab.block.pages;
}

static size_t large_asked_size(const void *block)
{
    return (size_t)(slab_descriptor(block)->slab.block.end - (const char *)block);
}

static void *alloc_large(size_t size, bool may_wait)
{
    size_t pages = kmalloc_pages_for(size);
    void *block = size == 0 || pages > MOST_LARGE_PAGES ? NULL : slab_alloc_pages(pages, may_wait);

    if (block)
        kmalloc_record_large(block, pages, size);
    return block;
}

__attribute__((noinline)) void *kmalloc_large(size_t size)
{
    return alloc_large(size, true);
}

void *kmalloc_large_nowait(size_t size)
{
    return alloc_large(size, false);
}

void *kzalloc(size_t size)
{
    void *block = allocated_for(__builtin_return_address(0), kmalloc(size));

    return block ? slab_port_zero_block(block, size) : NULL;
}

__attribute__((noinline)) void kfree_large(void *block)
{
    size_t pages = large_pages(block);

    if (pages) {
        kmalloc_record_large(block, 0, 0);
        slab_free_pages(block, pages);
    } else if (block) {
        slab_refuse_block(block, __builtin_return_address(0));
    }
}

size_t ksize(const void *block)
{
    const struct kmem_cache *cache = cache_at(block);

    return cache ? cache->object_size : large_pages(block) * SLAB_PAGE_SIZE;
}

// Moves `kept` bytes of `block` to a new one of `size` bytes, and frees it; or returns NULL.
static void *move_block(void *block, size_t kept, size_t size)
{
    size_t pages = large_pages(block);
    size_t wanted = kmalloc_pages_for(size);
    void *moved = NULL;

    if (pages && wanted > pages && (moved = slab_port_move_pages(block, pages, wanted)))
        kmalloc_record_large(moved, wanted, size);
    else if ((moved = kmalloc(size)))
        __builtin_memcpy(moved, block, kept);
    if (moved)
        kfree(block);
    return moved;
}

// Makes a large block of `pages` pages just long enough for `size` bytes, if the port can.
static bool resize_in_place(void *block, size_t pages, size_t size)
{
    size_t wanted = kmalloc_pages_for(size);

    if (wanted > pages) {
        slab_port_enter();

        bool extended =
            wanted <= MOST_LARGE_PAGES && slab_port_extend_pages(block, pages, wanted - pages);

        slab_port_leave();
        if (!extended)
            return false;
    } else if (wanted < pages) {
        if (!SLAB_PORT_SPLITS_RUNS)
            return false;
        slab_free_pages((char *)block + wanted * SLAB_PAGE_SIZE, pages - wanted);
    }
    kmalloc_record_large(block, wanted, size);
    return true;
}

// A large block that has to move takes half as much again, so that one that grows by small steps
// is copied only a few times its final size in all.
static void *grow_block(void *block, size_t room, size_t size)
{
    size_t ample = room + room / 2;
    void *moved = NULL;

    if (size > KMALLOC_MAX_CLASS && size < ample && (moved = move_block(block, room, ample)))
        kmalloc_record_large(moved, large_pages(moved), size);
    return moved ? moved : move_block(block, room, size);
}

// A move is worth its copy if it saves a third. Without the memory for it, the block stays.
static void *shrink_block(void *block, size_t room, size_t size)
{
    size_t new_room =
        kmalloc_has_class(size) ? size : kmalloc_pages_for(size) * (size_t)SLAB_PAGE_SIZE;
    bool is_worth_it = room > LAST_SMALL_CLASS && new_room <= room - room / 3;
    void *moved = is_worth_it ? move_block(block, size, size) : NULL;

    return moved ? moved : block;
}

static void *resize_block(void *block, size_t size)
{
    if (!block)
        return kmalloc(size);
    if (size == 0) {
        kfree(block);
        return NULL;
    }

    size_t room = ksize(block);
    size_t pages = large_pages(block);

    if (pages && size >= large_asked_size(block) && size <= room) {
        kmalloc_record_large(block, pages, size); // it grows into the room that it was given
        return block;
    }
    if (pages && resize_in_place(block, pages, size))
        return block;
    return size > room ? grow_block(block, room, size) : shrink_block(block, room, size);
}

void *krealloc(void *block, size_t size)
{
    return allocated_for(__builtin_return_address(0), resize_block(block, size));
}
