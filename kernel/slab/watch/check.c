// Verifies a cache. It trusts no pointer before it has checked it, and bounds every walk, so a
// corrupt cache gets a report and not a crash.

#include "kernel/slab/watch/check.h"

#include "kernel/slab/state.h"

// What the descriptors say that one owner has.
struct census {
    size_t slabs;
    size_t open_slabs; // those with a free object
    size_t free_objects;
};

// Returns 1 and reports `fault`, unless `holds`.
static unsigned expect(const struct kmem_cache *cache, bool holds, const char *fault,
                       const void *where)
{
    if (holds)
        return 0;
    slab_port_log_begin();
    slab_port_printf("[slab] BUG in cache %s: check: %s (at %p)\n", cache->name, fault, where);
    slab_port_log_end();
    return 1;
}

bool check_inboxes(const struct kmem_cache *cache)
{
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++) {
        const struct slab_inbox *inbox = &slab_harts[hart].inbox;
        const struct kmem_cache *its_cache;
        void *object = inbox->objects;
        size_t bytes = 0;

        for (; object && bytes < inbox->bytes && (its_cache = cache_of_object(object));
             object = link_decode(its_cache, object))
            bytes += its_cache->stride;
        if (expect(cache, !object && bytes == inbox->bytes && inbox->has_mail == (bytes > 0),
                   "an inbox does not hold what was sent to it", object))
            return false;
    }
    return true;
}

// The length of a slab's free list; or -1 if that leaves the slab's objects, or loops.
static long checked_length(const struct kmem_cache *cache, const struct slab *slab)
{
    long length = 0;

    for (void *object = slab_free_list(cache, slab); object; object = link_decode(cache, object))
        if (slab_object_offset(cache, slab, object) != 0 ||
            ++length > (long)slab_capacity(cache, slab))
            return -1;
    return length;
}

static unsigned check_slab(struct kmem_cache *cache, struct slab *slab)
{
    const struct page_descriptor *descriptors = (const struct page_descriptor *)slab;
    size_t pages = slab == cache->in_cache ? 1 : cache->pages_per_slab;
    const char *address = slab_address(slab);
    long length = checked_length(cache, slab);
    bool is_owned = slab->owner != SLAB_NODE, agree = true;

    for (size_t i = 0; i < pages; i++)
        agree &= descriptors[i].cache == cache && descriptors[i].slab.page_index == i &&
                 descriptors[i].slab.owner == slab->owner;
    return expect(cache, agree, "the descriptors of a slab's pages disagree", address) +
           expect(cache,
                  !is_owned || ((unsigned)slab->owner < slab_port_hart_count() &&
                                share_exists(*slab_share(cache, slab->owner))),
                  "a slab's owner does not exist", address) +
           expect(cache, length >= 0, "a free list leaves its slab, or loops", address) +
           expect(cache, length < 0 || is_owned || (long)slab_free_count(cache, slab) == length,
                  "a slab's count does not match its free list", address);
}

// Of one hart's slabs, or with SLAB_NODE of those of `node`. The latter leaves the in-cache slab
// out of the open ones, and counts every slab in the node's memory.
static struct census take_census(struct kmem_cache *cache, int owner, const struct slab_node *node)
{
    struct census census = {0, 0, 0};
    struct slab *slab;

    for_each_slab (slab, cache) {
        if (node && home_node(cache, slab_address(slab)) != node)
            continue;

        size_t length = slab->owner == owner ? (size_t)checked_length(cache, slab) : 0;
        bool counts = node ? slab != cache->in_cache : slab->owner == owner;

        census.slabs += counts;
        census.open_slabs += counts && length > 0;
        census.free_objects += length;
    }
    return census;
}

// Whether this is the descriptor of one of the owner's slabs that has a free object.
static bool is_open_slab(const struct kmem_cache *cache, struct slab *slab, int owner)
{
    const char *address = slab_address(slab);

    return slab_memory_contains(address) && descriptor_of(address)->cache == cache &&
           slab_of(address) == slab && slab->owner == owner && slab_free_list(cache, slab);
}

static unsigned check_node(struct kmem_cache *cache, struct slab_node *node)
{
    struct census census = take_census(cache, SLAB_NODE, node);
    struct list_head *link = &node->partial;
    size_t listed = 0, empty = 0;
    bool empty_are_last = true;

    for (; link->next != &node->partial && listed <= census.open_slabs; link = link->next) {
        struct slab *slab = list_entry(link->next, struct slab, link);

        if (expect(cache,
                   is_open_slab(cache, slab, SLAB_NODE) && slab->link.prev == link &&
                       home_node(cache, slab_address(slab)) == node,
                   "a partial list has a slab that does not belong there", slab_address(slab)))
            return 1;
        listed++;
        empty += slab->taken == 0;
        empty_are_last &= empty == 0 || slab->taken == 0;
    }
    return expect(cache, listed == census.open_slabs && listed == node->partial_count,
                  "a slab with a free object is not on the partial list", node) +
           expect(cache, empty_are_last && empty <= MP2_MIN_AVAIL_SLAB,
                  "empty slabs are too many, or not last on the partial list", node) +
           expect(cache,
                  census.slabs == node->slab_count && census.free_objects == node->free_count,
                  "a node's counts are wrong", node);
}

static unsigned check_open_list(struct kmem_cache *cache, struct hart_cache *local)
{
    struct census census =
        local->owned ? take_census(cache, local->hart, NULL) : (struct census){0};
    struct slab *slab = local->open;
    size_t listed = 0;

    for (; slab && listed < census.open_slabs && is_open_slab(cache, slab, local->hart); listed++)
        slab = slab->own.next;
    return expect(cache, !slab && listed == census.open_slabs,
                  "a hart's open list is not just its slabs with a free object", local) +
           expect(cache, census.slabs == local->owned && census.free_objects == local->free_count,
                  "a hart's counts are wrong", local);
}

static unsigned check_bounds(struct kmem_cache *cache, struct hart_cache *local)
{
    size_t room = cache_has_magazines(cache) ? cache->magazine_size : 0;
    bool holds_any = magazine_count(local) || outbox_count(cache, local) || local->open;
    struct hart_cache *other;
    size_t kept_bytes = 0;

    if (hart_keeps_any(local->home))
        list_for_each_entry (other, &local->home->keeping, link)
            kept_bytes += (size_t)other->free_count * other->cache->stride;
    return expect(cache,
                  magazine_count(local) <= room && outbox_count(cache, local) <= cache->outbox_size,
                  "a magazine or an outbox overflows", local) +
           expect(cache, cache->most_kept || local->owned <= (cache->policy == KMEM_POLICY_PERCPU),
                  "a hart owns more slabs than it may", local) +
           expect(cache, kept_bytes == local->home->kept_bytes && kept_bytes <= SLAB_DEPOT_BYTES,
                  "a hart is over its budget, or miscounts it", local) +
           expect(cache, !cache->most_kept || !holds_any || local->link.next,
                  "a hart keeps objects that no trim knows of", local);
}

static size_t times_among(void *const *objects, size_t count, const void *object)
{
    size_t times = 0;

    while (count--)
        times += *objects++ == object;
    return times;
}

// The places where an object is said to be free.
static size_t places_of(struct kmem_cache *cache, void *object)
{
    struct hart_cache *local;
    size_t places = 0;

    for (void *free = slab_free_list(cache, slab_of(object)); free; free = link_decode(cache, free))
        places += free == object;
    for_each_share (local, cache)
        places += times_among(magazine_bottom(local), magazine_count(local), object) +
                  times_among(outbox_bottom(cache, local), outbox_count(cache, local), object);
    return places;
}

static unsigned check_objects(struct kmem_cache *cache, void *const *objects, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (expect(cache, cache_of_object(objects[i]) && descriptor_of(objects[i])->cache == cache,
                   "a hart holds what is no object of this cache", objects[i]) ||
            expect(cache, places_of(cache, objects[i]) == 1, "an object is free twice over",
                   objects[i]))
            return 1;
    return 0;
}

// Each stage relies on those before it.
unsigned check_cache(struct kmem_cache *cache)
{
    struct hart_cache *local;
    struct slab_node *node;
    struct slab *slab;
    unsigned faults = 0;
    unsigned owned = 0, posted = 0;

    for_each_slab (slab, cache) {
        faults += check_slab(cache, slab);
        owned += slab->owner != SLAB_NODE;
    }
    if (faults)
        return faults;
    for_each_node (node, cache)
        faults += check_node(cache, node);
    for_each_share (local, cache) {
        faults += check_open_list(cache, local) + check_bounds(cache, local);
        owned -= local->owned;
        posted += local->posted;
    }
    faults += expect(cache, owned == 0, "a slab's owner does not know of it", cache) +
              expect(cache, posted == 0, "objects were sent that never arrived", cache);
    for_each_share (local, cache)
        if (faults == 0)
            faults = check_objects(cache, magazine_bottom(local), magazine_count(local)) +
                     check_objects(cache, outbox_bottom(cache, local), outbox_count(cache, local));
    return faults;
}
