// The measurement behind the `overhead` command. Every hart in turn allocates its share of the
// objects. The allocator then holds the pages by which free memory fell: slabs, with the objects
// that wait in magazines and active slabs, and the pages of a new cache and its magazines. To those
// come each page's descriptors, and what the allocator had set aside beforehand.
#include "kernel/bench/pagebench/overhead.h"

#include "kernel/arch/memory.h"
#include "kernel/bitmap/bitmap_slab.h"
#include "kernel/kmalloc.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/page/reclaim.h"
#include "kernel/proc/proc.h"
#include "kernel/slab.h"

struct holder {
    enum hold_allocator allocator;
    unsigned size;
    struct kmem_cache *cache;
    struct bitmap_slab *bitmap; // its own, so that it starts with no pages
    void **objects;             // a list through their first words
    size_t standing_pages;      // held before the first allocation
};

static size_t whole_pages(size_t bytes)
{
    return (bytes + PAGE_SIZE - 1) / PAGE_SIZE;
}

static void *take(struct holder *holder)
{
    switch (holder->allocator) {
    case HOLD_KMALLOC:
        return kmalloc(holder->size);
    case HOLD_BITMAP:
        return holder->bitmap ? bitmap_slab_alloc(holder->bitmap, (int)holder->size) : NULL;
    case HOLD_PAGE:
        return page_alloc(whole_pages(holder->size));
    default:
        return holder->cache ? kmem_cache_alloc(holder->cache) : NULL;
    }
}

static void give_all(struct holder *holder)
{
    while (holder->objects) {
        void **object = holder->objects;

        holder->objects = *object;
        if (holder->allocator == HOLD_BITMAP)
            bitmap_slab_free(holder->bitmap, object, (int)holder->size);
        else if (holder->allocator == HOLD_PAGE)
            page_free(object, whole_pages(holder->size));
        else
            kfree(object);
    }
}

static bool take_on_every_hart(struct holder *holder, size_t count)
{
    unsigned affinity = current_proc()->affinity;
    size_t taken = 0;

    for (unsigned hart = 0; hart < hart_count(); hart++) {
        proc_set_affinity(1U << hart);
        while (taken < count * (hart + 1) / hart_count() && !proc_killed()) {
            void **object = take(holder);

            if (!object)
                break;
            *object = holder->objects;
            holder->objects = object;
            taken++;
        }
    }
    proc_set_affinity(affinity);
    return taken == count;
}

static void count_kmalloc_class(const struct kmem_cache_stats *stats, void *arg)
{
    struct holder *holder = arg;

    if (strncmp(stats->name, "kmalloc", 7) == 0 && stats->object_size == ksize(holder->objects))
        holder->standing_pages = stats->own_pages;
}

static size_t held_bytes(struct holder *holder, size_t new_pages)
{
    size_t page_cost = PAGE_SIZE + sizeof(struct page);

    if (holder->allocator == HOLD_PAGE)
        return new_pages * page_cost;
    if (holder->allocator == HOLD_BITMAP)
        return new_pages * page_cost + sizeof(struct bitmap_slab) / BITMAP_CLASSES;
    if (holder->allocator == HOLD_KMALLOC)
        kmem_for_each_cache(count_kmalloc_class, holder);
    return (new_pages + holder->standing_pages) * (page_cost + sizeof(struct page_descriptor));
}

static struct kmem_cache *make_cache(unsigned size, enum kmem_policy policy)
{
    struct kmem_cache_options options = {.flags = policy == KMEM_POLICY_LOCKED ? KMEM_LOCKED : 0};
    struct kmem_cache *cache = kmem_cache_create_with("hold", size, &options);

    if (cache)
        kmem_cache_tune(cache, KMEM_SET_POLICY, policy); // whatever the boot arguments chose
    return cache;
}

int overhead_measure(struct hold_request *request)
{
    struct holder holder = {.allocator = request->allocator, .size = request->size};

    if (request->allocator >= HOLD_ALLOCATORS || request->size < sizeof(void *) ||
        request->size > SLAB_MAX_OBJECT_SIZE || request->count == 0)
        return -1;

    // Stop well short of full memory, which would starve the other processes.
    size_t least_cost =
        holder.allocator == HOLD_PAGE ? whole_pages(holder.size) * PAGE_SIZE : holder.size;

    request->held_bytes = 0;
    if (request->count > page_free_count() * PAGE_SIZE / 4 / least_cost)
        return 0;
    if (holder.allocator == HOLD_BITMAP)
        holder.bitmap = kzalloc(sizeof(*holder.bitmap));
    reclaim_pages();

    size_t free_before = page_free_count();

    if (holder.allocator == HOLD_PERCPU)
        holder.cache = make_cache(holder.size, KMEM_POLICY_PERCPU);
    if (holder.allocator == HOLD_LOCKED)
        holder.cache = make_cache(holder.size, KMEM_POLICY_LOCKED);
    if (take_on_every_hart(&holder, request->count)) {
        size_t free_after = page_free_count();

        request->held_bytes =
            held_bytes(&holder, free_before > free_after ? free_before - free_after : 0);
    }
    give_all(&holder);
    kmem_cache_destroy(holder.cache);
    if (holder.bitmap)
        bitmap_slab_clear(holder.bitmap);
    kfree(holder.bitmap);
    return proc_killed() ? -1 : 0;
}
