// kmem_cache_check() names each kind of damage, and passes again once that is undone.

#include "tests/slab/directed/directed.h"

#include "kernel/slab/freeset.h"

#define BATCH 600

static struct kmem_cache *cache;

#define EXPECT_FAULT(word, value, text)                                                            \
    do {                                                                                           \
        __typeof__(word) *damaged = &(word), sound = *damaged;                                     \
                                                                                                   \
        *damaged = (value);                                                                        \
        expect_fault(text);                                                                        \
        *damaged = sound;                                                                          \
        CHECK(kmem_cache_check(cache) == 0);                                                       \
    } while (0)

static void expect_fault(const char *text)
{
    CHECK(kmem_cache_check(cache) > 0);
    expect_text(take_output(), "[slab] BUG in cache test: check: %s", text);
}

// Every other object is freed.
static void make_holes(size_t size, unsigned flags)
{
    port_expects_reports = true;
    cache = make_cache(size, flags);
    CHECK(kmem_cache_alloc_bulk(cache, BATCH, objects));
    for (size_t i = 0; i < BATCH; i += 2)
        kmem_cache_free(cache, objects[i]);
    CHECK(kmem_cache_check(cache) == 0);
}

static struct slab *first_partial(void)
{
    return list_first_entry(&cache->partial, struct slab, link);
}

TEST(the_check_finds_damage_to_a_slab)
{
    make_holes(840, KMEM_FREE_LIST);

    struct slab *slab = first_partial();
    void **head = freelist_head(cache, slab);
    slab_word *bits = freeset_words(slab);

    CHECK(cache->pages_per_slab > 1);
    EXPECT_FAULT(*head, head, "a free list does not match");
    EXPECT_FAULT(*head, (char *)head + 8, "a free list does not match");
    EXPECT_FAULT(*bits, *bits | bit_for(slab->capacity), "a slab's bits do not match");
    EXPECT_FAULT(*bits, bit_for(slab->capacity) - 1, "a slab's bits do not match");
    EXPECT_FAULT(descriptors_of(slab)[1].slab.place, SLAB_FULL_AT(3), "the descriptors of");
    EXPECT_FAULT(descriptors_of(slab)[1].cache, NULL, "the descriptors of");
    EXPECT_FAULT(cache->in_cache->place, SLAB_PARTIAL_AT(100), "a slab's node does not exist");
}

TEST(the_check_finds_damage_to_a_hart)
{
    make_holes(504, 0);
    port_move_to(1);
    kmem_cache_free(cache, kmem_cache_alloc(cache));

    struct hart_cache *local = share_of(cache, 0);
    void **top = local->magazine.top;
    void *at_the_node = slab_object(cache, first_partial(), 0);

    while (
        has_bit(freeset_words(first_partial()), slab_index_of(cache, first_partial(), at_the_node)))
        at_the_node = (char *)at_the_node + cache->stride;
    CHECK(magazine_count(local) >= 2);
    EXPECT_FAULT(local->taken, local->taken + 1, "a cache's counts");
    EXPECT_FAULT(local->is_open, false, "a hart keeps objects that no trim knows of");
    EXPECT_FAULT(local->outbox.top, local->outbox.top + 70, "a magazine or an outbox overflows");
    EXPECT_FAULT(top[-1], top[-2], "an object is free twice over");
    EXPECT_FAULT(top[-1], at_the_node, "an object is free twice over");
    EXPECT_FAULT(top[-1], share_of(cache, 1)->magazine.top[-1], "an object is free twice over");
    EXPECT_FAULT(top[-1], objects, "a hart holds what is no object");
    EXPECT_FAULT(share_of(cache, 2)->active.free[0], 1, "an active slab is none of this cache's");
}

TEST(the_check_finds_damage_to_a_node)
{
    make_holes(504, KMEM_LOCKED);

    struct slab *first = first_partial();

    EXPECT_FAULT(first->link.next, &cache->partial, "a slab with a free object is not on");
    EXPECT_FAULT(first->link.next, &first->link, "a partial list has a slab that does not");
    EXPECT_FAULT(*freeset_words(first), 0, "empty slabs are too many, or not last");
    EXPECT_FAULT(cache->first_node.slab_count, 1, "a node's count of slabs is wrong");
    EXPECT_FAULT(cache->tally.pages, 1, "a cache's counts");
}

TEST(the_check_finds_damage_to_the_spare_slabs)
{
    port_expects_reports = true;
    cache = make_cache(504, 0);
    burst(cache, 0, 0, BATCH);

    struct slab_node *node = &cache->first_node;

    EXPECT_FAULT(node->spares->next, node->spares, "a node's spare slabs are not as");
    EXPECT_FAULT(node->surplus, node->spare_count + 1, "a node's spare slabs are not as");
    EXPECT_FAULT(node->hart->spare_pages, 1, "a hart miscounts its spare slabs");
}
