// Where objects lie, and how much of a slab is left over.

#include <stdlib.h>

#include "tests/slab/directed/directed.h"

// Every object takes a multiple of 8 bytes. For these sizes, and no others, that padding alone is
// over an eighth, whatever the slab's size. For 21, 35 and 49 it is just an eighth, and a slab
// with nothing else left over would have more objects than its descriptor has bits.
static bool padding_breaks_the_bound(size_t size)
{
    return (size >= 9 && size <= 13) || (size >= 17 && size <= 21) || (size >= 25 && size <= 27) ||
           (size >= 33 && size <= 35) || size == 41 || size == 49;
}

TEST(a_slab_wastes_at_most_an_eighth)
{
    port_set_hart_count(1);
    for (size_t size = 8; size <= 16384; size++) {
        struct kmem_cache *cache = make_cache(size, 0);
        struct kmem_cache_stats stats = stats_of(cache);
        size_t bytes = stats.pages_per_slab * MP2_SLAB_SIZE;
        size_t left_over = bytes - stats.objects_per_slab * stats.stride;
        size_t with_padding = bytes - stats.objects_per_slab * size;

        CHECK(stats.stride == (size + 7) / 8 * 8 && left_over <= bytes / 8);
        if ((with_padding > bytes / 8) != padding_breaks_the_bound(size))
            fail("size %zu wastes %zu of %zu bytes", size, with_padding, bytes);
        kmem_cache_destroy(cache);
    }
}

TEST(the_two_argument_call_keeps_one_page_slabs)
{
    kmem_set_logging(false);
    for (unsigned size = 1; size <= MP2_SLAB_SIZE + 1; size++) {
        struct kmem_cache *cache = kmem_cache_create("course", size);

        CHECK((stats_of(cache).pages_per_slab == 1) == (size <= MP2_SLAB_SIZE));
        kmem_cache_destroy(cache);
    }
}

TEST(objects_are_aligned_as_asked)
{
    struct kmem_cache_options options = {.flags = EACH(0, KMEM_DEBUG)};

    for (options.align = 1; options.align <= MP2_SLAB_SIZE; options.align *= 2) {
        take(kmem_cache_create_with("aligned", 100, &options), 0, 80);
        for (size_t i = 0; i < 80; i++)
            CHECK(AT(objects[i]) % options.align == 0 && AT(objects[i]) % 8 == 0);
    }
}

// How many of 1000 objects are the neighbour of the one that was allocated before.
static size_t count_neighbours(unsigned flags, long magazine)
{
    struct kmem_cache *cache = make_cache(64, flags);
    long stride = stats_of(cache).stride;
    size_t neighbours = 0;

    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, magazine) == 0);
    take(cache, 0, 1000);
    for (size_t i = 1; i < 1000; i++)
        neighbours += labs((char *)objects[i] - (char *)objects[i - 1]) == stride;
    return neighbours;
}

TEST(random_order_scatters_a_new_slab)
{
    unsigned flags = EACH(0, KMEM_LOCKED, KMEM_NO_DEPOT, KMEM_FREE_LIST, KMEM_DEBUG);
    long magazine = EACH(0, 1, 4, 128);

    CHECK(count_neighbours(flags, magazine) >= 450);
    CHECK(count_neighbours(flags | KMEM_RANDOM_ORDER, magazine) <= 200);
}

TEST(a_slab_has_the_pages_that_were_asked_for)
{
    size_t size = EACH(8, 32, 128, 512, 2048, 8192);

    for (unsigned pages = 1; pages <= 32; pages++) {
        struct kmem_cache *cache = make_cache(size, KMEM_SLAB_PAGES(pages));
        struct kmem_cache_stats stats = stats_of(cache);

        CHECK(stats.pages_per_slab >= pages || stats.objects_per_slab > 500);
        burst(cache, 0, pages % 2, 2 * stats.objects_per_slab + (size < 512 ? 600 : 0));
        destroy_last(cache);
    }
}

TEST(a_link_is_the_first_word_unless_it_is_encoded)
{
    unsigned encode = EACH(0, KMEM_ENCODE_LINKS);

    burst_in_order(make_cache(64, KMEM_LOCKED | KMEM_FREE_LIST | encode), 0, 0, 2);
    CHECK((*(void **)objects[1] == objects[0]) == !encode);
}
