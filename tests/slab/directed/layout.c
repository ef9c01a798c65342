// Where objects lie, and how much of a slab is left over.

#include "tests/slab/directed/directed.h"

// Every object takes a multiple of 8 bytes. For these sizes, and no others, that padding alone is
// over an eighth, whatever the slab's size.
static bool padding_breaks_the_bound(size_t size)
{
    return (size >= 9 && size <= 13) || (size >= 17 && size <= 20) || (size >= 25 && size <= 27) ||
           size == 33 || size == 34 || size == 41;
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
static size_t count_neighbours(unsigned flags, size_t count)
{
    struct kmem_cache *cache = make_cache(64, flags);
    unsigned long previous = 0;
    size_t neighbours = 0;

    while (count--) {
        unsigned long object = AT(kmem_cache_alloc(cache));

        neighbours += object == previous + 64 || object == previous - 64;
        previous = object;
    }
    return neighbours;
}

TEST(random_order_scatters_a_new_slab)
{
    for (unsigned policy = 0; policy <= KMEM_LOCKED; policy += KMEM_LOCKED) {
        CHECK(count_neighbours(policy, 1000) > 900);
        CHECK(count_neighbours(policy | KMEM_RANDOM_ORDER, 1000) < 100);
    }
}

TEST(a_link_is_the_first_word_unless_it_is_encoded)
{
    for (unsigned encode = 0; encode <= KMEM_ENCODE_LINKS; encode += KMEM_ENCODE_LINKS) {
        struct kmem_cache *cache = make_cache(64, KMEM_LOCKED | encode);
        void *objects[2];

        CHECK(kmem_cache_alloc_bulk(cache, 2, objects));
        kmem_cache_free_bulk(cache, 2, objects);
        CHECK((*(void **)objects[1] == objects[0]) == !encode);
    }
}
