// How much the allocator holds on to, when it gives it back, and what it does when there is none.

#include "tests/slab/directed/directed.h"

TEST(without_a_depot_a_hart_holds_one_magazine_and_one_slab)
{
    struct kmem_cache *cache = make_cache(504, KMEM_NO_DEPOT);

    for (unsigned hart = 0; hart < HARTS; hart++)
        burst_in_order(cache, hart, hart, MOST_OBJECTS);

    struct kmem_cache_stats stats = stats_of(cache);

    // A magazine's objects were allocated together, so they fill whole slabs but for a few.
    size_t for_magazine = stats.magazine_size / stats.objects_per_slab + 4;

    CHECK(stats.magazine_size * stats.stride <= 64 * 1024);
    CHECK(stats.slabs <= HARTS * (for_magazine + 1) + MP2_MIN_AVAIL_SLAB);
    CHECK(kmem_cache_shrink(cache) == stats.slabs * stats.pages_per_slab);
    CHECK(port_pages_used() == stats.own_pages);
}

static unsigned long trips_for_swings(struct kmem_cache *cache, size_t swing, unsigned rounds)
{
    struct kmem_counters before = stats_of(cache).total;

    while (rounds--)
        burst_in_order(cache, 0, 0, swing);

    struct kmem_counters after = stats_of(cache).total;

    return after.refills - before.refills + after.drains - before.drains;
}

// At every fill of the magazine, on the way up and on the way down.
TEST(no_fill_of_the_magazine_makes_it_thrash)
{
    size_t size = EACH(8, 64, 504, 2048);
    struct kmem_cache *cache = make_cache(size, EACH(0, KMEM_NO_DEPOT));
    size_t most = 4 * stats_of(cache).magazine_size;
    void *held[4 * SLAB_MAX_MAGAZINE];

    for (size_t step = 0; step < 2 * most; step++) {
        if (step < most)
            held[step] = kmem_cache_alloc(cache);
        else
            kmem_cache_free(cache, held[step - most]);
        trips_for_swings(cache, 1 + step % 3, 2);
        CHECK(trips_for_swings(cache, 1 + step % 3, 10) <= 2);
    }
}

TEST(a_batch_of_16_stays_off_the_lock_unless_the_policy_is_locked)
{
    unsigned flags = EACH(0, KMEM_LOCKED);
    struct kmem_cache *cache = make_cache(504, flags);

    for (int round = 0; round < 1000; round++)
        burst_in_order(cache, 0, 0, 16);

    struct kmem_counters total = stats_of(cache).total;

    CHECK(total.hits + total.misses == 16000);
    CHECK(flags ? total.locks >= 32000 && total.hits == 0 : total.locks < 16);
}

TEST(a_producer_and_a_consumer_run_in_constant_memory)
{
    long magazine = EACH(0, 1, 16, SLAB_MAX_MAGAZINE);
    struct kmem_cache *cache = make_cache(504, KMEM_NO_DEPOT);

    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, magazine) == 0);
    for (int round = 0; round < 5000; round++)
        burst_in_order(cache, 0, 1, 37);

    // The consumer's magazine, a refill, those that are live, and the producer's slab.
    CHECK((long)stats_of(cache).peak_slabs <= (2 * magazine + 37) / 8 + 2);
}

TEST(the_locked_policy_places_and_releases_as_the_course_says)
{
    struct kmem_cache *cache = make_cache(504, KMEM_LOCKED | KMEM_ONE_PAGE);

    CHECK(stats_of(cache).slabs == 0 && stats_of(cache).in_cache_objects >= 7);
    use_up_in_cache(cache);
    for (size_t i = 0; i < 32; i++) {
        objects[i] = kmem_cache_alloc(cache);
        CHECK(stats_of(cache).slabs == i / 8 + 1);
    }
    for (size_t i = 0; i < 32; i++) {
        kmem_cache_free(cache, objects[i]);
        CHECK(stats_of(cache).slabs == (i < 23 ? 4 : i < 31 ? 3 : 2));
    }
}

TEST(creation_leaks_nothing_when_memory_runs_out)
{
    struct kmem_cache *cache = NULL;
    size_t pages = 0;

    for (; !cache; pages++) {
        CHECK(port_pages_used() == 0);
        port_leave_pages(pages);
        cache = kmem_cache_create_with("short", 64, NULL);
    }
    CHECK(pages > 2 && pages - 1 == stats_of(cache).own_pages);
}

TEST(kmalloc_init_can_be_tried_again)
{
    port_leave_pages(10);
    CHECK(!kmalloc_init());
    port_leave_pages(PAGES);
    CHECK(kmalloc_init());
    CHECK(ksize(kmalloc(8)) == 8 && ksize(kmalloc(2048)) == 2048);
}

TEST(bulk_takes_all_or_nothing)
{
    struct kmem_cache *cache = make_cache(504, 0);
    size_t room = stats_of(cache).in_cache_objects + 3 * 8;

    port_leave_pages(3);
    CHECK(!kmem_cache_alloc_bulk(cache, room + 1, objects));
    CHECK(stats_of(cache).live_objects == 0);
    CHECK(kmem_cache_alloc_bulk(cache, room, objects));
}

static struct kmem_cache *hoard;
static void *hoarded;

static void give_up_hoard(void)
{
    kmem_cache_free(hoard, hoarded);
    hoarded = NULL;
}

TEST(allocation_fails_only_after_everything_is_reclaimed)
{
    struct kmem_cache *cache = make_cache(504, 0);
    struct kmem_cache *other = make_cache(1000, 0);

    hoard = make_cache(MP2_SLAB_SIZE, 0);
    port_leave_pages(100);
    hoarded = kmem_cache_alloc(hoard);
    port_reclaimer = give_up_hoard;
    for (unsigned hart = 0; hart < HARTS; hart++) {
        burst_in_order(other, hart, hart, 50);
        burst_in_order(cache, hart, hart, 20);
    }
    port_move_to(0);
    kfree(kmalloc(MP2_SLAB_SIZE)); // a page that hart 0 has put aside
    take(cache, 1, stats_of(cache).in_cache_objects + 100 * 8);
    CHECK(!kmem_cache_alloc(cache));
}

static unsigned countdown;

static bool count_down(void)
{
    return --countdown == 0;
}

TEST(the_fault_hook_fails_exactly_the_nth_allocation)
{
    struct kmem_cache *cache = make_cache(64, 0);

    CHECK(kmalloc_init());
    kmem_cache_free(cache, kmem_cache_alloc(cache)); // a warm magazine must not hide a call
    kmem_set_fault_hook(count_down);
    for (unsigned nth = 1; nth <= 3; nth++) {
        countdown = nth;
        CHECK(!kmem_cache_alloc(cache) == (nth == 1));
        CHECK(!kmalloc(100) == (nth == 2));
        CHECK(!kmalloc(10000) == (nth == 3));
    }
    countdown = 1;
    kmem_set_fault_hook(NULL);
    CHECK(kmem_cache_alloc(cache));
}

TEST(single_free_pages_serve_a_cache_of_longer_slabs)
{
    unsigned flags = EACH(0, KMEM_LOCKED, KMEM_FREE_LIST, KMEM_TRACE, KMEM_DEBUG);
    struct kmem_cache *cache = make_cache(1500, flags);
    size_t count = stats_of(cache).in_cache_objects + 20 * 2;
    void *pages[40];

    CHECK(stats_of(cache).pages_per_slab > 1);
    port_leave_pages(COUNT_OF(pages));
    for (size_t i = 0; i < COUNT_OF(pages); i++)
        CHECK((pages[i] = kmalloc(MP2_SLAB_SIZE)));
    for (size_t i = 0; i < COUNT_OF(pages); i += 2)
        kfree(pages[i]);
    for (unsigned round = 0; round < 3; round++) { // the later ones find short spare slabs
        take(cache, round / 2, count);
        CHECK(kmem_cache_pages(cache) == 20 && !kmem_cache_alloc_nowait(cache));
        give(cache, round % 2, count);
        CHECK(kmem_cache_check(cache) == 0);
    }
    if (flags == KMEM_TRACE)
        expect_text(take_output(), "is short { slab_pages: 1, max_objs: 2 }");
    for (size_t i = 1; i < COUNT_OF(pages); i += 2)
        kfree(pages[i]);
    destroy_last(cache);
}
