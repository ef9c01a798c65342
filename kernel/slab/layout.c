// Sizes the objects, slabs and magazines of a cache.

#include "kernel/slab/freeset.h"
#include "kernel/slab/layers.h"
#include "kernel/slab/watch/debug.h"
#include "kernel/slab/watch/quarantine.h"

// A slab may waste one part in this many.
#define WASTE_FRACTION 8

// How many slab sizes are tried for one that meets that bound with padding counted as waste.
#define SLAB_SIZES_TRIED 16

// Even of large objects a magazine holds a few, or every call would take the slow path.
#define FEW_OBJECTS       16
#define FEW_OBJECTS_BYTES (512 * 1024)

// With any of these, or a constructor, there can be no link in a free object.
#define FLAGS_AGAINST_LIST (KMEM_DEBUG | KMEM_RANDOM_ORDER | KMEM_ENCODE_LINKS)

static void place_object(struct kmem_cache *cache, size_t align)
{
    size_t end = cache->object_size;

    if (cache_is_debugged(cache)) {
        // A red zone, the object, another red zone, and the object's history. The first zone is as
        // long as the alignment, and is given up where only that keeps the object from one page.
        end = debug_history_offset(cache) + sizeof(struct object_history);

        size_t zone = slab_round_up(DEBUG_RED_ZONE, align);
        bool is_in_the_way = (cache->flags & KMEM_ONE_PAGE) && zone > DEBUG_RED_ZONE &&
                             end <= SLAB_PAGE_SIZE && zone + end > SLAB_PAGE_SIZE;

        cache->first_offset = (uint16_t)(is_in_the_way ? 0 : zone);
        end += cache->first_offset;
    }
    cache->stride = (unsigned)slab_round_up(end, align);
    cache->inverse = (uint32_t)-1 / cache->stride + 1;
}

size_t layout_fewest_pages(const struct kmem_cache *cache)
{
    return slab_round_up(cache->stride, SLAB_PAGE_SIZE) / SLAB_PAGE_SIZE;
}

size_t layout_capacity(const struct kmem_cache *cache, size_t pages)
{
    size_t bytes = pages * SLAB_PAGE_SIZE;

    if (bytes / cache->stride > SLAB_DESCRIPTOR_BITS)
        bytes -= FREESET_BYTES_IN_SLAB;
    return slab_min(bytes / cache->stride, SLAB_MAX_OBJECTS);
}

// Whether a slab wastes little enough, if `useful` bytes of each stride are not waste.
static bool is_tight(const struct kmem_cache *cache, size_t pages, size_t useful)
{
    size_t bytes = pages * SLAB_PAGE_SIZE;

    return bytes - layout_capacity(cache, pages) * useful <= bytes / WASTE_FRACTION;
}

static size_t choose_pages(const struct kmem_cache *cache)
{
    size_t fewest = layout_fewest_pages(cache), pages;
    size_t asked = slab_min(cache->flags / KMEM_SLAB_PAGES(1),
                            (size_t)SLAB_MAX_OBJECTS * cache->stride / SLAB_PAGE_SIZE);

    if ((cache->flags & KMEM_ONE_PAGE) && fewest == 1)
        return 1;
    if (fewest < asked)
        fewest = asked;
    for (pages = fewest; pages < fewest + SLAB_SIZES_TRIED; pages++)
        if (is_tight(cache, pages, cache->object_size) &&
            layout_capacity(cache, pages) <= SLAB_DESCRIPTOR_BITS)
            return pages;

    // The padding of a tiny object can pass the bound alone, and no slab size mends that.
    pages = fewest;
    while (!is_tight(cache, pages, cache->stride))
        pages++;
    return pages;
}

static unsigned shape_of(const struct kmem_cache *cache)
{
    unsigned shape = cache_has_list(cache) ? SHAPE_ANY : SHAPE_NO_LIST;

    if (cache->first_offset == 0 && cache->pages_per_slab == 1)
        shape |= SHAPE_ONE_PAGE;
    if (cache->first_offset == 0 &&
        (size_t)cache->pages_per_slab * SLAB_PAGE_SIZE <= SLAB_WORD_BITS * cache->stride)
        shape |= SHAPE_ONE_WORD;
    return shape;
}

static size_t choose_magazine(const struct kmem_cache *cache, bool has_depot)
{
    size_t fitting = SLAB_MAGAZINE_BYTES / (has_depot ? 1 : 2) / cache->stride;

    if (has_depot && fitting < FEW_OBJECTS)
        fitting = slab_min(FEW_OBJECTS, FEW_OBJECTS_BYTES / cache->stride);
    return slab_min(fitting, slab_min(SLAB_USUAL_MAGAZINE, SLAB_MAX_MAGAZINE));
}

void layout_cache(struct kmem_cache *cache, size_t align)
{
    bool has_depot = !(cache->flags & KMEM_NO_DEPOT);

    if ((cache->flags & FLAGS_AGAINST_LIST) || cache_keeps_state(cache))
        cache->flags &= ~KMEM_FREE_LIST;
    place_object(cache, align);
    cache->pages_per_slab = (uint8_t)choose_pages(cache);
    cache->shape = (uint8_t)shape_of(cache);
    cache->objects_per_slab = (uint16_t)layout_capacity(cache, cache->pages_per_slab);
    cache->magazine_size = (uint16_t)choose_magazine(cache, has_depot);
    if (has_depot)
        cache->depot_size = (uint16_t)slab_min(SLAB_DEPOT_BYTES / SLAB_DEPOT_UNIT, SLAB_MAX_DEPOT);

    size_t in_page = cache->source ? 0 : layout_capacity(cache, 1);
    size_t header = sizeof(*cache) + (cache_is_debugged(cache) ? sizeof(struct quarantine) : 0);
    size_t covered = slab_round_up(header, cache->stride) / cache->stride;

    cache->in_cache_objects = (uint16_t)(in_page - slab_min(in_page, covered));
}
