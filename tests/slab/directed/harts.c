// A node for each hart: what that spares the locks, where objects lie, and a load that moves.

#include "tests/slab/directed/directed.h"

#define BURST 3000
#define SIZES 8, 64, 504, 1024, 1500

TEST(a_burst_in_any_order_needs_no_page_and_few_locks_the_second_time)
{
    struct kmem_cache *cache = make_cache(EACH(SIZES), 0);

    burst(cache, 0, 0, BURST + 500);

    struct kmem_counters before = stats_of(cache).total;

    for (int round = 0; round < 20; round++)
        burst(cache, 0, 0, BURST);

    struct kmem_counters after = stats_of(cache).total;

    CHECK(after.slabs_made == before.slabs_made && after.slabs_released == 0);
    CHECK(after.locks - before.locks < 20 * BURST / 8 && stats_of(cache).live_objects == 0);
    destroy_last(cache);
}

TEST(with_no_magazine_a_batch_that_fits_a_slab_takes_no_lock)
{
    unsigned flags = EACH(0, KMEM_FREE_LIST | KMEM_NO_DEPOT, KMEM_RANDOM_ORDER);
    struct kmem_cache *cache = make_cache(EACH(SIZES), flags);
    size_t batch = stats_of(cache).objects_per_slab;

    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 0) == 0);
    use_up_in_cache(cache);
    burst(cache, 0, 0, batch);

    unsigned long locks = stats_of(cache).total.locks;

    for (int round = 0; round < 20; round++)
        burst(cache, 0, 0, round % 2 ? batch : 1 + pick(batch));
    CHECK(stats_of(cache).total.locks == locks && kmem_cache_check(cache) == 0);
}

TEST(harts_that_free_their_own_objects_share_no_slab)
{
    struct kmem_cache *cache = make_cache(504, 0);

    use_up_in_cache(cache);
    for (unsigned round = 0; round < 12; round++) {
        unsigned char users[PAGES] = {0}; // 1 + the hart
        size_t count = 1 + pick(BURST);

        for (size_t i = 0; i < count; i++) {
            port_move_to(i % 3);

            size_t page = (AT(objects[i] = kmem_cache_alloc(cache)) - AT(cache)) / MP2_SLAB_SIZE;

            CHECK(page < PAGES && (users[page] == 0 || users[page] == 1 + i % 3));
            users[page] = 1 + i % 3;
        }
        for (size_t i = 0; i < count; i++) {
            port_move_to(i % 3);
            kmem_cache_free(cache, objects[i]);
        }
    }
    CHECK(stats_of(cache).total.remote_frees == 0);
}

// The pages that hold the first `count` objects, as a percentage of the fewest that could.
static size_t packing(struct kmem_cache *cache, size_t count)
{
    struct kmem_cache_stats stats = stats_of(cache);
    bool is_used[PAGES] = {false};
    size_t pages = 0;

    for (size_t i = 0; i < count; i++)
        is_used[AT(objects[i]) / MP2_SLAB_SIZE % PAGES] = true;
    for (size_t page = 0; page < PAGES; page++)
        pages += is_used[page];
    return 100 * pages * stats.objects_per_slab / stats.pages_per_slab / count;
}

TEST(objects_lie_together_after_a_shuffled_burst_whoever_frees_it)
{
    size_t size = EACH(SIZES), count = size < 504 ? 60000 : 10000;
    struct kmem_cache *cache = make_cache(size, 0);

    burst(cache, 0, EACH(0, 1), count);
    kmem_trim(); // or else the freer's magazine keeps its few
    take(cache, 0, count / 5);
    CHECK(packing(cache, count / 5) <= 110);
    give(cache, 0, count / 5);
    burst(cache, 0, 0, count);
    take(cache, 0, count / 5);
    CHECK(packing(cache, count / 5) <= 110);
}

// Nine in ten are freed, and the rest are replaced ten times over, `step` at a time.
TEST(a_thin_live_set_draws_together_as_it_is_replaced)
{
    size_t step = EACH(1, 50, 100, 400), live = 10000;
    bool trims_first = EACH(false, true);
    struct kmem_cache *cache = make_cache(504, 0);

    take(cache, 0, live);
    for (size_t replaced = 0; replaced < 10000; replaced += step) {
        thin_out(cache, live, 1000 - step);
        while (trims_first && replaced == 0 && kmem_trim())
            continue;
        for (live = 1000 - step; live < 1000; live++)
            CHECK((objects[live] = kmem_cache_alloc(cache)));
    }
    CHECK(packing(cache, live) <= 125 && kmem_cache_check(cache) == 0);
}

TEST(kfree_never_gives_a_hart_anothers_block)
{
    CHECK(kmalloc_init());

    void *first = NULL;

    for (int i = 0; i < 600; i++) // past the cache's own page, which serves any hart
        first = kmalloc(8);
    port_move_to(1);
    kfree(first);
    CHECK(PAGE(kmalloc(8)) != PAGE(first));
}

TEST(a_consumers_objects_reach_the_producer_in_batches)
{
    struct kmem_cache *cache = make_cache(504, 0);

    for (int round = 0; round < 20; round++)
        burst(cache, 0, 1, 1000);

    struct kmem_cache_stats before = stats_of(cache);

    for (int round = 0; round < 100; round++)
        burst(cache, 0, 1, 1000);

    struct kmem_cache_stats after = stats_of(cache);

    CHECK(after.peak_slabs <= (1000 + 2 * after.magazine_size) / 8 * 9 / 8);
    CHECK(after.total.slabs_released == 0 && after.harts[1].spare_slabs == 0);
    CHECK(after.total.locks - before.total.locks < 100000 / 10);
}

// Hart 0 frees nine objects in ten and goes idle. The others then allocate as many again.
TEST(a_load_that_moves_reuses_the_partial_slabs_and_then_takes_only_its_own_locks)
{
    struct kmem_cache *cache = make_cache(EACH(64, 504, 1024, 1500), 0);
    size_t each = 4000, live = 3 * each / 9;

    take(cache, 0, live + 3 * each);

    size_t before = kmem_cache_pages(cache);

    thin_out(cache, live + 3 * each, live);
    for (unsigned hart = 1; hart <= 3; hart++) {
        take(cache, hart, each);
        for (int round = 0; round < 6; round++) {
            thin_out(cache, each, each / 2);
            CHECK(kmem_cache_alloc_bulk(cache, each / 2, objects + each / 2));
        }
        CHECK(stats_of(cache).harts[hart].counters.remote_frees <= each / 10);
    }
    CHECK(kmem_cache_pages(cache) <= before + before / 8);
    CHECK(kmem_cache_check(cache) == 0);
}

TEST(a_load_that_moves_reuses_the_spare_slabs)
{
    struct kmem_cache *cache = make_cache(504, 0);

    burst(cache, 0, 0, 4 * (size_t)BURST);

    size_t before = kmem_cache_pages(cache);

    for (unsigned hart = 1; hart < HARTS; hart++)
        burst(cache, hart, hart, 4 * (size_t)BURST);
    CHECK(kmem_cache_pages(cache) <= before + before / 2);
    CHECK(stats_of(cache).total.remote_frees == 0 && kmem_cache_check(cache) == 0);
}

TEST(with_no_page_left_a_hart_takes_anothers_slabs_and_pauses_nobody)
{
    struct kmem_cache *cache = make_cache(504, 0);

    take(cache, 0, BURST);
    kmem_cache_free_bulk(cache, BURST - 30, objects + 30);
    thin_out(cache, 30, 15);
    kmem_trim();
    port_leave_pages(0);

    size_t free = stats_of(cache).objects - 15;
    unsigned long pauses = port_pauses;

    take(cache, 1, free);
    CHECK(port_pauses == pauses && kmem_cache_check(cache) == 0);
}

TEST(no_ordinary_call_pauses_a_hart)
{
    unsigned long pauses = port_pauses;
    struct kmem_cache *cache =
        make_cache(2048, EACH(0, KMEM_NO_DEPOT, KMEM_LOCKED, KMEM_SEND_HOME, KMEM_DEBUG));

    burst(cache, 0, 1, SLAB_DEPOT_BYTES / 2048 * 5 / 4);
    burst(cache, 2, 2, BURST);
    trim_those_who_asked(3);
    CHECK(port_pauses == pauses);
}

TEST(creating_and_watching_pause_no_hart)
{
    unsigned long pauses = port_pauses;
    struct kmem_report report = {0};
    struct kmem_cache *cache = make_cache(504, 0);

    take(cache, 0, 700);
    give(cache, 1, 500);
    CHECK(kmem_report_next(&report, false) && report.stats.live_objects == 200);
    CHECK(!kmem_report_next(&report, false) && port_pauses == pauses);
}

// The objects lie in more slabs, and on more nodes, than one pass of a drain has room for.
TEST(a_drain_sends_each_object_to_its_own_node)
{
    struct kmem_cache *cache = make_cache(504, 0);

    for (size_t i = 0; i < BURST; i++) {
        port_move_to(1 + i % (HARTS - 1));
        CHECK((objects[i] = kmem_cache_alloc(cache)));
    }
    give(cache, 0, BURST);
    kmem_trim();

    struct kmem_cache_stats stats = stats_of(cache);

    CHECK(stats.harts[0].spare_slabs == 0 && stats.harts[0].counters.locks < BURST / 2);
    for (unsigned hart = 1; hart < HARTS; hart++)
        CHECK(stats.harts[hart].spare_slabs >= BURST / (HARTS - 1) / 8 - 2);
    CHECK(kmem_cache_check(cache) == 0);
}
