// Verifies a cache. It trusts no pointer before it has checked it, and bounds every walk, so a
// corrupt cache gets a report and not a crash.

#include "kernel/slab/watch/survey.h"
#include "kernel/slab/freeset.h"
#include "kernel/slab/watch/debug.h"

// What the descriptors say that a node has.
struct census {
    size_t slabs, pages, objects; // the in-cache slab is left out of these,
    size_t partial_slabs;         // and of this
    size_t taken;
};

// Returns 1 and reports `fault`, unless `holds`.
static unsigned expect(const struct kmem_cache *cache, bool holds, const char *fault,
                       const void *where)
{
    if (holds)
        return 0;
    slab_settings.last_fault = fault;
    slab_port_log_begin();
    slab_printf("[slab] BUG in cache %s: check: %s (at %p)\n", cache->name, fault, where);
    slab_port_log_end();
    return 1;
}

// Whether a free list has just the objects of `bits`, each once.
static bool list_matches(const struct kmem_cache *cache, const struct slab *slab, void *object,
                         const slab_word *bits)
{
    for (unsigned left = count_bits(bits); left > 0; left--, object = *(void **)object) {
        long index = slab_index_of(cache, slab, object);

        if (index < 0 || !has_bit(bits, (size_t)index))
            return false;
    }
    return !object;
}

static bool descriptors_agree(const struct kmem_cache *cache, const struct slab *slab)
{
    const struct page_descriptor *descriptors = descriptors_of(slab);

    for (size_t page = 0; page < slab->page_count; page++)
        if (descriptors[page].cache != cache || descriptors[page].slab.page_index != page ||
            (slab->capacity > 1 && descriptors[page].slab.place != slab->place))
            return false;
    return true;
}

static bool has_stray_bits(const struct kmem_cache *cache, const struct slab *slab)
{
    for (size_t word = 0; word < words_for(slab->capacity); word++)
        if (freeset_words(slab)[word] & ~freeset_all_bits(cache, slab, word))
            return true;
    return false;
}

static unsigned check_slab(struct kmem_cache *cache, struct slab *slab)
{
    const char *address = slab_address(slab);
    unsigned number = place_node(slab->place);
    bool is_full = place_is_full(slab->place);
    slab_word free[SLAB_MAX_WORDS];

    freeset_read(cache, slab, free);
    return expect(cache, descriptors_agree(cache, slab),
                  "the descriptors of a slab's pages disagree", address) +
           expect(cache, number < cache_node_count(cache) && cache_node(cache, number),
                  "a slab's node does not exist", address) +
           expect(cache, is_full == (count_bits(free) == 0) && !has_stray_bits(cache, slab),
                  "a slab's bits do not match its place", address) +
           expect(cache,
                  !cache_has_list(cache) || is_full ||
                      list_matches(cache, slab, freelist_head(cache, slab), free),
                  "a free list does not match its slab's bits", address);
}

static void count_slab(struct census *census, const struct slab *slab)
{
    census->slabs++;
    census->pages += slab->page_count;
    census->objects += slab->capacity;
}

// Adds the node's slabs to `census`.
static void take_census(struct kmem_cache *cache, const struct slab_node *node,
                        struct census *census)
{
    slab_word free[SLAB_MAX_WORDS];
    struct slab *slab;

    for_each_slab (slab, cache) {
        if (place_node(slab->place) != node->number)
            continue;
        freeset_read(cache, slab, free);
        census->taken += slab_object_count(cache, slab) - count_bits(free);
        if (slab != cache->in_cache) {
            count_slab(census, slab);
            census->partial_slabs += !place_is_full(slab->place);
        }
    }
}

// Whether this is the descriptor of one of the cache's slabs, with that place.
static bool is_slab_at(const struct kmem_cache *cache, struct slab *slab, long place)
{
    const char *address = slab_address(slab);

    return cache_at(address) == cache && slab_of(address) == slab && slab->place == place;
}

static unsigned check_partial_list(struct kmem_cache *cache, struct slab_node *node, size_t length)
{
    struct list_head *link = &node->partial;
    size_t listed = 0, empty = 0;
    bool empty_are_last = true;

    for (; link->next != &node->partial && listed <= length; link = link->next) {
        struct slab *slab = list_entry(link->next, struct slab, link);

        if (expect(cache,
                   is_slab_at(cache, slab, SLAB_PARTIAL_AT(node->number)) &&
                       slab->link.prev == link,
                   "a partial list has a slab that does not belong there", slab_address(slab)))
            return 1;
        listed++;
        if (slab_is_empty(slab))
            empty++;
        else if (empty > 0)
            empty_are_last = false;
    }
    return expect(cache, listed == length && listed == node->partial_count,
                  "a slab with a free object is not on the partial list", node) +
           expect(cache,
                  empty_are_last && empty <= (cache->has_hart_nodes ? 0 : MP2_MIN_AVAIL_SLAB),
                  "empty slabs are too many, or not last on the partial list", node);
}

// Adds the node's spares to `census`.
static unsigned check_spares(struct kmem_cache *cache, struct slab_node *node,
                             struct census *census)
{
    struct slab *slab = node->spares;
    size_t listed = 0;

    for (; slab && listed < node->spare_count && is_slab_at(cache, slab, SLAB_NOWHERE); listed++) {
        count_slab(census, slab);
        slab = slab->next;
    }
    return expect(cache,
                  !slab && listed == node->spare_count && node->surplus <= node->unneeded &&
                      node->unneeded <= listed,
                  "a node's spare slabs are not as it counts them", node);
}

static unsigned check_node(struct kmem_cache *cache, struct slab_node *node, struct census *census)
{
    struct census before = *census;

    take_census(cache, node, census);

    unsigned faults = check_spares(cache, node, census) +
                      check_partial_list(cache, node, census->partial_slabs - before.partial_slabs);

    return faults + expect(cache, faults || census->slabs - before.slabs == node->slab_count,
                           "a node's count of slabs is wrong", node);
}

// Slabs that have just been constructed may pass the bound, and those with destructors are outside.
static unsigned check_hart(const struct kmem_cache *cache, const struct slab_hart *hart)
{
    struct slab_node *node;
    size_t pages = 0;

    if (hart->spare_pages > 0)
        list_for_each_entry (node, &hart->nodes, link)
            pages +=
                (size_t)node->spare_count * descriptors_of(node->spares)->cache->pages_per_slab;
    return expect(cache, pages == hart->spare_pages, "a hart miscounts its spare slabs", hart);
}

static unsigned check_share(struct kmem_cache *cache, struct hart_cache *local)
{
    const struct active_slab *active = &local->active;
    size_t room = cache_has_magazines(cache) ? cache->magazine_size : 0;
    bool has_active = count_bits(active->free) > 0;
    bool is_sound = !has_active || cache_at(slab_address(active->slab)) == cache;

    return expect(cache,
                  magazine_count(local) <= room && outbox_count(cache, local) <= cache->outbox_size,
                  "a magazine or an outbox overflows", local) +
           expect(cache,
                  is_sound && (!has_active || !cache_has_list(cache) ||
                               list_matches(cache, active->slab, active->list, active->free)),
                  "an active slab is none of this cache's, or its list is broken", local) +
           expect(cache,
                  local->is_open ||
                      !(magazine_count(local) || outbox_count(cache, local) || has_active),
                  "a hart keeps objects that no trim knows of", local) +
           check_hart(cache, &slab_harts[local->hart]);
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
    struct slab *slab = slab_of(object);
    size_t index = (size_t)slab_index_of(cache, slab, object);
    size_t places = slab->place == SLAB_NOWHERE || !has_bit(freeset_words(slab), index);
    struct hart_cache *local;

    for_each_share (local, cache)
        places += times_among(magazine_bottom(local), magazine_count(local), object) +
                  times_among(outbox_bottom(cache, local), outbox_count(cache, local), object) +
                  (local->active.slab == slab && has_bit(local->active.free, index));
    return places;
}

static unsigned check_object(struct kmem_cache *cache, void *object)
{
    const struct kmem_cache *owner = cache_of_object(object);

    return expect(cache, owner && owner == cache, "a hart holds what is no object of this cache",
                  object) ||
           expect(cache, places_of(cache, object) == 1, "an object is free twice over", object);
}

// Stops at the first fault.
static unsigned check_held_objects(struct kmem_cache *cache, struct hart_cache *local)
{
    unsigned faults = 0;

    for (size_t i = 0; !faults && i < magazine_count(local); i++)
        faults = check_object(cache, magazine_bottom(local)[i]);
    for (size_t i = 0; !faults && i < outbox_count(cache, local); i++)
        faults = check_object(cache, outbox_bottom(cache, local)[i]);
    for (size_t index = 0; !faults && index < SLAB_MAX_OBJECTS; index++)
        if (has_bit(local->active.free, index))
            faults = check_object(cache, slab_object(cache, local->active.slab, index));
    return faults;
}

// Each stage relies on those before it.
unsigned check_cache(struct kmem_cache *cache)
{
    const struct slab_tally *tally = &cache->tally;
    struct census census = {0};
    struct hart_cache *local;
    struct slab_node *node;
    struct slab *slab;
    unsigned faults = 0;
    long taken = 0;

    for_each_slab (slab, cache)
        faults += check_slab(cache, slab);
    if (faults)
        return faults;
    for_each_node (node, cache)
        faults += check_node(cache, node, &census);
    for_each_share (local, cache) {
        faults += check_share(cache, local);
        taken += local->taken + (long)count_bits(local->active.free);
    }
    for_each_share (local, cache)
        if (faults == 0)
            faults = check_held_objects(cache, local);
    if (faults)
        return faults;
    if (cache_is_debugged(cache))
        faults = debug_check_objects(cache);
    return faults + expect(cache,
                           census.slabs == tally->slabs && census.pages == tally->pages &&
                               census.objects == tally->objects && (long)census.taken == taken,
                           "a cache's counts of slabs or of objects are wrong", cache);
}
