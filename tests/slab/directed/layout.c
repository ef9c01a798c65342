// Where objects lie, and how much of a slab is left over.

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
    for (unsigned align = 1; align <= MP2_SLAB_SIZE; align *= 2) {
        for (unsigned flags = 0; flags <= KMEM_DEBUG; flags += KMEM_DEBUG) {
            struct kmem_cache_options options = {.align = align, .flags = flags};
            struct kmem_cache *cache = kmem_cache_create_with("aligned", 100, &options);
            void *objects[80];

            CHECK(kmem_cache_alloc_bulk(cache, COUNT_OF(objects), objects));
            for (size_t i = 0; i < COUNT_OF(objects); i++)
                CHECK(AT(objects[i]) % align == 0 && AT(objects[i]) % 8 == 0);
            kmem_cache_free_bulk(cache, COUNT_OF(objects), objects);
            kmem_cache_destroy(cache);
        }
    }
}

// How often, within a slab, an object is the neighbour of the one allocated before it.
static size_t count_neighbours(unsigned flags, long magazine, size_t count)
{
    struct kmem_cache *cache = make_cache(64, flags);
    unsigned long previous = 0, stride = stats_of(cache).stride;
    size_t neighbours = 0;

    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, magazine) == 0);
    while (count--) {
        unsigned long object = AT(kmem_cache_alloc(cache));

        neighbours += object == previous + stride || object == previous - stride;
        previous = object;
    }
    return neighbours;
}

TEST(random_order_scatters_a_new_slab)
{
    static const unsigned kinds[] = {0, KMEM_LOCKED, KMEM_NO_DEPOT, KMEM_FREE_LIST, KMEM_DEBUG};
    static const long magazines[] = {0, 1, 4, 128};

    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        for (size_t m = 0; m < COUNT_OF(magazines); m++) {
            size_t in_order = count_neighbours(kinds[i], magazines[m], 1000);
            size_t at_random = count_neighbours(kinds[i] | KMEM_RANDOM_ORDER, magazines[m], 1000);

            if (in_order < 450 || at_random > 200)
                fail("flags %u, magazine %ld: %zu neighbours in order, and %zu at random", kinds[i],
                     magazines[m], in_order, at_random);
        }
    }
}

TEST(a_slab_has_the_pages_that_were_asked_for)
{
    for (unsigned pages = 1; pages <= 32; pages++) {
        for (size_t size = 8; size <= 8192; size *= 4) {
            struct kmem_cache *cache = make_cache(size, KMEM_SLAB_PAGES(pages));
            struct kmem_cache_stats stats = stats_of(cache);

            CHECK(stats.pages_per_slab >= pages || stats.objects_per_slab > 500);
            burst(cache, 0, pages % 2, 2 * stats.objects_per_slab + 600 * (size < 512));
            CHECK(kmem_cache_check(cache) == 0);
            kmem_cache_destroy(cache);
            CHECK(port_pages_used() == 0);
        }
    }
}

TEST(a_link_is_the_first_word_unless_it_is_encoded)
{
    for (unsigned encode = 0; encode <= KMEM_ENCODE_LINKS; encode += KMEM_ENCODE_LINKS) {
        struct kmem_cache *cache = make_cache(64, KMEM_LOCKED | KMEM_FREE_LIST | encode);
        void *objects[2];

        CHECK(kmem_cache_alloc_bulk(cache, 2, objects));
        kmem_cache_free_bulk(cache, 2, objects);
        CHECK((*(void **)objects[1] == objects[0]) == !encode);
    }
}
