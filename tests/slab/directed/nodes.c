// A machine with two nodes of memory. The even harts are on node 0, and the odd ones on node 1.

#include "tests/slab/directed/directed.h"

#define BATCH ((size_t)300)

TEST(a_hart_gets_its_own_nodes_objects_whoever_frees_them)
{
    port_node_count = 2;

    struct kmem_cache *cache = make_cache(504, EACH(0, KMEM_LOCKED));

    for (int round = 0; round < 100; round++) {
        unsigned hart = pick(HARTS);
        size_t count = pick(BATCH);

        burst_in_order(cache, hart, pick(HARTS), count);
        for (size_t i = 0; i < count; i++)
            CHECK(port_page_node(objects[i]) == hart % 2);
    }
    destroy_last(cache);
}

// All of node 0 is in use, so each page that hart 0 gets is from node 1.
TEST(a_hart_whose_node_is_full_reuses_far_objects_and_pauses_nobody)
{
    port_node_count = 2;
    CHECK(kmalloc_init());
    for (size_t pages = 256; pages > 0; pages /= 2)
        for (void *block; (block = kmalloc(pages * MP2_SLAB_SIZE));)
            if (port_page_node(block) == 1) {
                kfree(block);
                break;
            }

    struct kmem_cache *cache = make_cache(64, EACH(0, KMEM_NO_DEPOT, KMEM_LOCKED));
    unsigned long pauses = port_pauses;
    size_t live = 4000;

    take(cache, 0, live);
    for (int step = 0; step < 20000; step++) {
        thin_out(cache, live, live - 1);
        CHECK((objects[live - 1] = kmem_cache_alloc(cache)));
    }
    CHECK(kmem_cache_pages(cache) <= live / 64 + 8);
    CHECK(port_pauses == pauses && kmem_cache_check(cache) == 0);
}

TEST(with_no_page_left_another_nodes_objects_cost_no_reclaim)
{
    port_node_count = 2;

    struct kmem_cache *cache = make_cache(64, 0);

    port_move_to(1);
    CHECK(kmem_cache_alloc_bulk(cache, BATCH, objects));
    for (size_t i = 0; i < BATCH; i += 2)
        kmem_cache_free(cache, objects[i]);
    kmem_cache_reap();
    port_leave_pages(0);
    port_move_to(0);

    unsigned long pauses = port_pauses;

    CHECK(kmem_cache_alloc_bulk(cache, BATCH / 2, objects) && port_pauses == pauses);
}
