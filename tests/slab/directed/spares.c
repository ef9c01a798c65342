// Spare slabs and trims: how much a hart keeps, and when it lets go.

#include "tests/slab/directed/directed.h"

#define BURST       3000
#define BOUND_PAGES (SLAB_DEPOT_BYTES / MP2_SLAB_SIZE)

TEST(a_hart_keeps_to_the_depot_setting)
{
    unsigned freer = EACH(0, 1);
    struct kmem_cache *cache = make_cache(504, 0);

    burst(cache, 0, freer, BURST);
    CHECK(kmem_cache_tune(cache, KMEM_SET_DEPOT, 3) == 0);
    CHECK(stats_of(cache).spare_slabs <= 3 * SLAB_DEPOT_UNIT / MP2_SLAB_SIZE);
    burst(cache, 0, freer, BURST);
    CHECK(stats_of(cache).spare_slabs == 3 * SLAB_DEPOT_UNIT / MP2_SLAB_SIZE);
}

TEST(one_bound_covers_all_of_a_harts_caches_whoever_frees)
{
    struct kmem_cache *caches[3];
    size_t each = BOUND_PAGES / 2, spares = 0;

    for (size_t i = 0; i < COUNT_OF(caches); i++) {
        caches[i] = make_cache(MP2_SLAB_SIZE, 0);
        CHECK(kmem_cache_alloc_bulk(caches[i], each, objects + i * each));
    }
    port_move_to(EACH(0, 1));
    for (size_t i = 0; i < COUNT_OF(caches); i++) {
        kmem_cache_free_bulk(caches[i], each, objects + i * each);
        spares += stats_of(caches[i]).spare_slabs;
        CHECK(kmem_cache_check(caches[i]) == 0);
    }
    CHECK(spares == BOUND_PAGES);
}

TEST(one_sizes_memory_serves_the_next)
{
    burst(make_cache(1024, 0), 0, 0, SLAB_DEPOT_BYTES / 1024);
    take(make_cache(2048, 0), 0, SLAB_DEPOT_BYTES / 2048);
    CHECK(port_pages_used() < BOUND_PAGES * 5 / 4 + 100);
}

TEST(the_courses_caches_keep_no_spare_slab)
{
    struct kmem_cache *cache = kmem_cache_create("course", 504);

    kmem_set_logging(false);
    burst(cache, 0, 1, BURST);
    CHECK(stats_of(cache).spare_slabs == 0 && stats_of(cache).node_count == 1);
    CHECK(stats_of(cache).empty_slabs <= MP2_MIN_AVAIL_SLAB && kmem_cache_check(cache) == 0);
}

static void do_nothing(void *object)
{
    (void)object;
}

static struct kmem_cache *make_each_kind(size_t size)
{
    static const struct kmem_cache_options kinds[] = {
        {0},
        {.flags = KMEM_NO_DEPOT | KMEM_FREE_LIST},
        {.flags = KMEM_LOCKED},
        {.flags = KMEM_SEND_HOME},
        {.construct = do_nothing},
        {.destruct = do_nothing},
        {.flags = KMEM_NO_DEPOT, .construct = do_nothing},
        {.flags = KMEM_LOCKED, .construct = do_nothing, .destruct = do_nothing},
    };

    return kmem_cache_create_with("kind", size, &kinds[each_below(COUNT_OF(kinds))]);
}

// A node that harts share keeps the empty slabs of the course's rule.
static void expect_all_back_after_three_trims(struct kmem_cache *cache)
{
    unsigned long pauses = port_pauses;

    trim_those_who_asked(3);
    CHECK(port_pauses == pauses);

    struct kmem_cache_stats stats = stats_of(cache);

    CHECK(stats.slabs <= (stats.node_count == 1 ? MP2_MIN_AVAIL_SLAB : 0));
    trim_those_who_asked(1);
    for (unsigned hart = 0; hart < HARTS; hart++)
        CHECK(!port_trim_requested[hart]);
}

TEST(trims_give_back_a_burst_of_any_kind_of_cache_with_no_pause)
{
    struct kmem_cache *cache = make_each_kind(250);

    if (EACH(false, true))
        CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 0) == 0);
    burst(cache, 0, EACH(0, 1), BURST);
    expect_all_back_after_three_trims(cache);
}

TEST(any_harts_trims_give_back_an_idle_harts_spare_slabs)
{
    struct kmem_cache *cache = make_cache(504, 0);

    burst(cache, 0, 0, BURST);
    port_move_to(3);
    CHECK(kmem_trim() && stats_of(cache).total.slabs_released == 0);

    // Trims that come close together on several harts do not make a period.
    port_move_to(4);
    CHECK(kmem_trim() && stats_of(cache).total.slabs_released == 0);
    kmem_trim();
    CHECK(stats_of(cache).spare_slabs == 0);
}

// Whatever pause comes in between, somebody's trim is still due.
TEST(what_is_freed_for_an_idle_hart_is_back_after_its_trims)
{
    struct kmem_cache *other = make_cache(64, 0), *cache = make_cache(504, 0);
    size_t meanwhile = each_below(5);

    take(cache, 0, BURST);
    trim_those_who_asked(3);
    CHECK(!port_trim_requested[0]);
    give(cache, 1, BURST);
    port_move_to(2);
    if (meanwhile == 1)
        kmem_cache_shrink(other);
    if (meanwhile == 2)
        print_kmem_cache(other, NULL);
    if (meanwhile == 3)
        kmem_trim_all();
    if (meanwhile == 4)
        CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 3) == 0);
    expect_all_back_after_three_trims(cache);
}

TEST(a_trim_leaves_what_is_in_use_and_takes_the_rest)
{
    struct kmem_cache *cache = make_cache(504, 0);

    for (int round = 0; round < 5; round++) {
        burst(cache, 0, 0, BURST);
        CHECK(kmem_trim_all());
    }
    CHECK(stats_of(cache).total.slabs_released <= BURST / 8 / 8);
    for (int round = 0; round < 3; round++) {
        burst(cache, 0, 0, 200);
        kmem_trim_all();
    }
    CHECK(kmem_cache_pages(cache) < 45);
}

TEST(each_step_of_a_trim_is_short)
{
    struct kmem_cache *cache = make_each_kind(504);

    burst(cache, 0, 0, 20000);
    for (int trims = 0; trims < 2; trims++) {
        struct kmem_trim trim = {0};
        struct kmem_cache_stats before = stats_of(cache);

        // A drained object may empty its slab, and so may the active slab's.
        for (; kmem_trim_step(&trim); before = stats_of(cache))
            CHECK(before.slabs - stats_of(cache).slabs <= 16 + before.harts[0].magazine_count);
    }
    CHECK(stats_of(cache).slabs <= MP2_MIN_AVAIL_SLAB);
}

TEST(a_trim_goes_on_when_its_cache_is_destroyed_between_two_steps)
{
    struct kmem_cache *first = make_cache(504, 0), *second = make_cache(504, 0);
    struct kmem_trim trim = {0};

    burst(first, 0, 0, BURST);
    burst(second, 0, 0, BURST);
    CHECK(kmem_trim() && kmem_trim_step(&trim) && kmem_trim_step(&trim));
    kmem_cache_destroy(first);
    while (kmem_trim_step(&trim))
        continue;
    CHECK(kmem_cache_pages(second) == 0 && !trim.has_more);
}

TEST(a_trim_prints_nothing_and_catches_up_when_the_log_is_off)
{
    struct kmem_cache *cache = make_cache(504, KMEM_TRACE | EACH(0, KMEM_NO_DEPOT));

    burst(cache, 0, 1, 300);
    take_output();
    trim_those_who_asked(4);
    kmem_trim_all();
    expect_silence();
    kmem_set_logging(false);
    expect_all_back_after_three_trims(cache);
}
