// kmem_cache_check() names each kind of damage, and passes again once that is undone.

#include "tests/slab/directed/directed.h"

#include "kernel/slab/state.h"

static struct kmem_cache *cache;
static void *objects[600];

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
    CHECK(kmem_cache_alloc_bulk(cache, COUNT_OF(objects), objects));
    for (size_t i = 0; i < COUNT_OF(objects); i += 2)
        kmem_cache_free(cache, objects[i]);
    CHECK(kmem_cache_check(cache) == 0);
}

TEST(the_check_finds_damage_to_a_slab)
{
    make_holes(840, 0);

    struct slab *slab = cache->harts[0]->open;
    void **first = slab->own.free_list;

    CHECK(cache->pages_per_slab > 1);
    EXPECT_FAULT(*first, first, "a free list leaves its slab, or loops");
    EXPECT_FAULT(*first, (char *)first + 8, "a free list leaves its slab, or loops");

    EXPECT_FAULT(descriptor_of(slab_address(slab))[1].slab.owner, 3, "the descriptors of");
}

TEST(the_check_finds_damage_to_a_hart)
{
    make_holes(504, 0);

    struct hart_cache *local = cache->harts[0];

    EXPECT_FAULT(local->open->owner, 100, "a slab's owner does not exist");
    EXPECT_FAULT(local->open->owner, 1, "a hart's open list");
    EXPECT_FAULT(local->open, local->open->own.next, "a hart's open list");
    EXPECT_FAULT(local->owned, local->owned + 1, "a hart's counts are wrong");
    EXPECT_FAULT(local->home->kept_bytes, 1, "a hart is over its budget");
    EXPECT_FAULT(local->outbox_top, local->outbox_top + 100, "a magazine or an outbox overflows");
    EXPECT_FAULT(local->posted, 1, "objects were sent that never arrived");
    EXPECT_FAULT(local->top[-1], local->top[-2], "an object is free twice over");
    EXPECT_FAULT(local->top[-1], local->open->own.free_list, "an object is free twice over");
    EXPECT_FAULT(local->top[-1], objects, "a hart holds what is no object");
    EXPECT_FAULT(local->home->inbox.objects, objects, "an inbox does not hold");
}

TEST(the_check_finds_damage_to_a_node)
{
    make_holes(504, KMEM_LOCKED);

    struct slab *first = list_first_entry(&cache->partial, struct slab, link);

    EXPECT_FAULT(first->link.next, &cache->partial, "a slab with a free object is not on");
    EXPECT_FAULT(first->link.next, &first->link, "a partial list has a slab that does not");
    EXPECT_FAULT(first->taken, 1, "a slab's count does not match");
    EXPECT_FAULT(cache->first_node.slab_count, 1, "a node's counts are wrong");
}
