// When the log speaks and when it keeps quiet. slabcheck judges the logs of the random sequences.

#include <string.h>

#include "tests/slab/directed/directed.h"

TEST(an_allocation_and_a_free_are_logged)
{
    struct kmem_cache *cache = kmem_cache_create("file", 504);

    expect_text(take_output(),
                "[SLAB] New kmem_cache (name: file, object size: 504 bytes, at: " ADDRESS
                ", max objects per slab: 8, support in cache obj: 7) is created\n",
                AT(cache));
    port_move_to(2);
    kmem_cache_free(cache, kmem_cache_alloc(cache));
    take_output();

    void *object = kmem_cache_alloc(cache);

    kmem_cache_free(cache, object);
    expect_text(take_output(),
                "[SLAB] Alloc request on cache file\n"
                "[slab] hart 2 alloc (file) served by magazine\n"
                "[SLAB] Object " ADDRESS " in slab " ADDRESS
                " (file) is allocated and initialized\n"
                "[SLAB] Free " ADDRESS " in slab " ADDRESS " (file)\n"
                "[slab] hart 2 free (file) served by magazine\n"
                "[SLAB] End of free\n",
                AT(object), AT(cache), AT(object), AT(cache));
}

TEST(a_failed_allocation_logs_one_line)
{
    struct kmem_cache *cache = make_cache(MP2_SLAB_SIZE, KMEM_TRACE);

    take_output();
    port_leave_pages(0);
    CHECK(!kmem_cache_alloc(cache) && !kmem_cache_zalloc(cache));
    CHECK(strcmp(take_output(), "[slab] hart 0 alloc (test) failed: out of memory\n"
                                "[slab] hart 0 alloc (test) failed: out of memory\n") == 0);
}

TEST(the_log_needs_both_switches)
{
    struct kmem_cache *cache = make_cache(64, 0);

    kmem_cache_free(cache, kmem_cache_alloc(cache));
    expect_silence();
    CHECK(kmem_cache_tune(cache, KMEM_SET_TRACE, 1) == 0);
    expect_text(take_output(), "[slab] trace on (test)\n");
    kmem_set_logging(false);
    expect_text(take_output(), "[slab] trace off (test)\n");
    kmem_cache_free(cache, kmem_cache_alloc(cache));
    expect_silence();
}

// A hash of where 2000 random operations put their objects.
static unsigned long placement(bool traced)
{
    struct kmem_cache *cache = make_cache(504, traced ? KMEM_TRACE : 0);
    void *held[200] = {0};
    unsigned long hash = 0;

    pick_seed(1);
    for (int step = 0; step < 2000; step++) {
        void **slot = &held[pick(COUNT_OF(held))];

        port_move_to(pick(3));
        kmem_cache_free(cache, *slot);
        *slot = *slot ? NULL : kmem_cache_alloc(cache);
        hash = hash * 31 + AT(*slot);
    }
    kmem_cache_free_bulk(cache, COUNT_OF(held), held);
    kmem_cache_destroy(cache);
    kmem_cache_reap();
    return hash;
}

TEST(tracing_changes_no_placement)
{
    CHECK(placement(false) == placement(true));
}

static void print_number(void *object)
{
    slab_printf("number: %u", ((unsigned *)object)[2]);
}

TEST(a_dump_shows_every_hart_and_drains_nothing)
{
    struct kmem_cache *cache = make_cache(504, 0);

    take(cache, 1, 10);
    ((unsigned *)objects[0])[2] = 4242;
    port_move_to(4);
    kmem_cache_free(cache, objects[9]);

    struct kmem_cache_stats before = stats_of(cache);

    print_kmem_cache(cache, print_number);

    const char *dump = take_output();

    expect_text(dump, "as_obj: { number: 4242 } }\n");
    expect_text(dump, "hart: 1, node: 1, max_objs: ");
    expect_text(dump, "[slab] hart 4 magazine { count: 1, objects: [" ADDRESS "] }\n",
                AT(objects[9]));

    struct kmem_cache_stats after = stats_of(cache);

    for (unsigned hart = 0; hart < HARTS; hart++) {
        CHECK(after.harts[hart].magazine_count == before.harts[hart].magazine_count);
        CHECK(after.harts[hart].active == before.harts[hart].active);
        CHECK(after.harts[hart].active_free == before.harts[hart].active_free);
    }
}

TEST(the_log_and_the_dump_show_nodes_and_outboxes)
{
    struct kmem_cache *cache = make_cache(2048, KMEM_TRACE | KMEM_SEND_HOME);

    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 4) == 0);
    take(cache, 0, 5);
    port_move_to(1);
    kmem_cache_free_bulk(cache, 3, objects + 1);
    print_kmem_cache(cache, NULL);

    const char *log = take_output();

    expect_text(log, "depot: 256, outbox: 2, nodes: %d, free_set: bits", HARTS);
    expect_text(log, "[slab] hart 0 activates slab " ADDRESS " (test)\n", AT(cache));
    expect_text(log,
                "[slab] hart 1 sets aside " ADDRESS " (test)\n"
                "[slab] hart 1 free (test) served by outbox\n",
                AT(objects[1]));
    expect_text(
        log, "[slab] hart 1 drain (test) { slab: " ADDRESS ", to: node, count: ", PAGE(objects[1]));
    expect_text(log, "[slab] hart 1 outbox magazine { count: 1, objects: [" ADDRESS "] }\n",
                AT(objects[3]));
    CHECK(print_kmem_cache_named("test") && !print_kmem_cache_named("other"));
}

TEST(the_log_tells_caches_of_one_name_apart)
{
    struct kmem_cache *first = make_cache(64, KMEM_TRACE);

    kmem_cache_alloc(first);
    CHECK(!strstr(take_output(), "[slab] cache (test) at"));
    make_cache(64, KMEM_TRACE);
    kmem_cache_alloc(first);
    expect_text(take_output(), "[slab] cache (test) at " ADDRESS "\n[SLAB] Alloc request",
                AT(first));
}
