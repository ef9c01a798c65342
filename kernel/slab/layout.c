// Sizes the objects, slabs and magazines of a cache.

#include "kernel/slab/layers.h"
#include "kernel/slab/watch/debug.h"

// A slab may waste one part in this many.
#define WASTE_FRACTION 8

// How many slab sizes are tried for one that meets that bound with padding counted as waste.
#define SLAB_SIZES_TRIED 16

// Even of large objects a magazine holds a few, or every call would take the slow path.
#define FEW_OBJECTS       8
#define FEW_OBJECTS_BYTES (512 * 1024)

static void place_object(struct kmem_cache *cache, size_t align)
{
    size_t size = cache->object_size;
    size_t end = size;
    size_t short_end = slab_round_up(size, sizeof(int16_t)) + sizeof(int16_t);

    if (cache->flags & KMEM_DEBUG) {
        // A red zone, the object, another red zone, the link, and the object's history.
        cache->link_kind = SLAB_LINK_CHECKED;
        cache->first_offset = (unsigned)slab_round_up(DEBUG_RED_ZONE, align);
        cache->link_offset = (unsigned)slab_round_up(size + DEBUG_RED_ZONE, sizeof(void *));
        end = cache->first_offset + cache->link_offset + sizeof(void *) +
              sizeof(struct object_history);
    } else if (cache_keeps_state(cache)) {
        cache->link_kind = cache->flags & KMEM_ENCODE_LINKS ? SLAB_LINK_CHECKED : SLAB_LINK_AFTER;
        cache->link_offset = (unsigned)slab_round_up(size, sizeof(void *));
        end = cache->link_offset + sizeof(void *);
        if (cache->link_kind == SLAB_LINK_AFTER &&
            slab_round_up(short_end, align) < slab_round_up(end, align)) {
            cache->link_kind = SLAB_LINK_SHORT;
            cache->link_offset = (unsigned)(short_end - sizeof(int16_t));
            end = short_end;
        }
    } else if (cache->flags & KMEM_ENCODE_LINKS) {
        cache->link_kind = SLAB_LINK_CHECKED;
    }
    cache->stride = (unsigned)slab_round_up(end, align);
}

// Whether a slab wastes little enough, if `useful` bytes of each stride are not waste.
static bool is_tight(size_t pages, size_t stride, size_t useful)
{
    size_t bytes = pages * SLAB_PAGE_SIZE;

    return bytes - bytes / stride * useful <= bytes / WASTE_FRACTION;
}

static unsigned choose_pages(const struct kmem_cache *cache)
{
    size_t fewest = slab_round_up(cache->stride, SLAB_PAGE_SIZE) / SLAB_PAGE_SIZE;
    size_t pages, asked = cache->flags / KMEM_SLAB_PAGES(1);

    if ((cache->flags & KMEM_ONE_PAGE) && fewest == 1)
        return 1;
    if (fewest < asked)
        fewest = asked;
    for (pages = fewest; pages < fewest + SLAB_SIZES_TRIED; pages++)
        if (is_tight(pages, cache->stride, cache->object_size))
            return (unsigned)pages;

    // The padding of a tiny object can pass the bound alone, and no slab size mends that.
    pages = fewest;
    while (!is_tight(pages, cache->stride, cache->stride))
        pages++;
    return (unsigned)pages;
}

void layout_cache(struct kmem_cache *cache, size_t align)
{
    size_t header = slab_round_up(sizeof(struct kmem_cache), align);

    place_object(cache, align);
    cache->pages_per_slab = choose_pages(cache);
    cache->objects_per_slab = cache->pages_per_slab * SLAB_PAGE_SIZE / cache->stride;
    cache->in_cache_offset = (unsigned)header + cache->first_offset;
    cache->in_cache_objects =
        cache->source ? 0 : (unsigned)(SLAB_PAGE_SIZE - header) / cache->stride;

    bool has_depot = !(cache->flags & KMEM_NO_DEPOT);
    size_t fitting = SLAB_MAGAZINE_BYTES / (has_depot ? 1 : 2) / cache->stride;

    cache->labels_parcels = has_depot && cache->link_kind == SLAB_LINK_PLAIN &&
                            cache->stride >= sizeof(struct parcel_label);
    if (has_depot && fitting < FEW_OBJECTS)
        fitting = slab_min(FEW_OBJECTS, FEW_OBJECTS_BYTES / cache->stride);
    cache->magazine_size =
        (unsigned)slab_min(fitting, slab_min(SLAB_USUAL_MAGAZINE, SLAB_MAX_MAGAZINE));
    if (has_depot)
        cache->depot_size = (unsigned)slab_min(SLAB_DEPOT_BYTES / SLAB_DEPOT_UNIT, SLAB_MAX_DEPOT);
}
