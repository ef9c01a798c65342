// How much the allocator holds on to, when it gives it back, and what it does when there is none.

#include "tests/slab/directed/directed.h"

TEST(without_a_depot_a_hart_holds_one_magazine_and_one_slab)
{
    struct kmem_cache *cache = make_cache(504, KMEM_NO_DEPOT);

    for (unsigned hart = 0; hart < HARTS; hart++) {
        port_move_to(hart);
        CHECK(kmem_cache_alloc_bulk(cache, COUNT_OF(objects), objects));
        kmem_cache_free_bulk(cache, COUNT_OF(objects), objects);
    }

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
    void *swung[4];

    while (rounds--) {
        CHECK(kmem_cache_alloc_bulk(cache, swing, swung));
        kmem_cache_free_bulk(cache, swing, swung);
    }

    struct kmem_counters after = stats_of(cache).total;

    return after.refills - before.refills + after.drains - before.drains;
}

// At every fill of the magazine, on the way up and on the way down.
TEST(no_fill_of_the_magazine_makes_it_thrash)
{
    static const size_t sizes[] = {8, 64, 504, 2048};

    for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
        struct kmem_cache *cache = make_cache(sizes[i / 2], i % 2 ? KMEM_NO_DEPOT : 0);
        size_t most = 4 * stats_of(cache).magazine_size;

        for (size_t step = 0; step < 2 * most; step++) {
            if (step < most)
                objects[step] = kmem_cache_alloc(cache);
            else
                kmem_cache_free(cache, objects[step - most]);
            trips_for_swings(cache, 1 + step % 3, 2);
            CHECK(trips_for_swings(cache, 1 + step % 3, 10) <= 2);
        }
        kmem_cache_destroy(cache);
    }
}

TEST(a_batch_of_16_stays_off_the_lock_unless_the_policy_is_locked)
{
    for (unsigned flags = 0; flags <= KMEM_LOCKED; flags += KMEM_LOCKED) {
        struct kmem_cache *cache = make_cache(504, flags);

        for (int round = 0; round < 1000; round++) {
            CHECK(kmem_cache_alloc_bulk(cache, 16, objects));
            kmem_cache_free_bulk(cache, 16, objects);
        }

        struct kmem_counters total = stats_of(cache).total;

        CHECK(total.hits + total.misses == 16000);
        CHECK(flags ? total.locks >= 32000 && total.hits == 0 : total.locks < 16);
    }
}

static void produce_and_consume(struct kmem_cache *cache, unsigned rounds)
{
    while (rounds--) {
        port_move_to(0);
        CHECK(kmem_cache_alloc_bulk(cache, 37, objects));
        port_move_to(1);
        kmem_cache_free_bulk(cache, 37, objects);
    }
}

TEST(a_producer_and_a_consumer_run_in_constant_memory)
{
    static const long magazines[] = {0, 1, 16, SLAB_MAX_MAGAZINE};

    for (size_t i = 0; i < COUNT_OF(magazines); i++) {
        struct kmem_cache *cache = make_cache(504, KMEM_NO_DEPOT);

        CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, magazines[i]) == 0);
        produce_and_consume(cache, 5000);

        // The consumer's magazine, a refill, those that are live, and the producer's slab.
        CHECK((long)stats_of(cache).peak_slabs <= (2 * magazines[i] + 37) / 8 + 2);
    }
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
    size_t count = 0;

    hoard = make_cache(MP2_SLAB_SIZE, 0);
    port_leave_pages(100);
    hoarded = kmem_cache_alloc(hoard);
    port_reclaimer = give_up_hoard;
    for (unsigned hart = 0; hart < HARTS; hart++) {
        port_move_to(hart);
        CHECK(kmem_cache_alloc_bulk(other, 50, objects));
        kmem_cache_free_bulk(other, 50, objects);
        CHECK(kmem_cache_alloc_bulk(cache, 20, objects));
        kmem_cache_free_bulk(cache, 20, objects);
    }
    port_move_to(0);
    kfree(kmalloc(MP2_SLAB_SIZE)); // a page that hart 0 has put aside
    port_move_to(1);
    while (kmem_cache_alloc(cache))
        count++;
    CHECK(count == stats_of(cache).in_cache_objects + 100 * 8);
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

TEST(a_free_needs_no_page)
{
    struct kmem_cache *cache = make_cache(504, 0);

    take(cache, 0, 3000);
    for (size_t i = 0; i < 500; i++) {
        port_leave_pages(0); // also those of the slabs that were just released
        port_move_to(1);
        kmem_cache_free(cache, objects[i]);
    }
    CHECK(stats_of(cache).live_objects == 2500);
}

TEST(single_free_pages_serve_a_cache_of_longer_slabs)
{
    static const unsigned flags[] = {0, KMEM_LOCKED, KMEM_FREE_LIST, KMEM_TRACE, KMEM_DEBUG};

    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        struct kmem_cache *cache = make_cache(1500, flags[i]);
        size_t count = stats_of(cache).in_cache_objects + 20 * 2;
        void *pages[40];

        CHECK(stats_of(cache).pages_per_slab > 1);
        port_leave_pages(COUNT_OF(pages));
        for (size_t n = 0; n < COUNT_OF(pages); n++)
            CHECK((pages[n] = kmalloc(MP2_SLAB_SIZE)));
        for (size_t n = 0; n < COUNT_OF(pages); n += 2)
            kfree(pages[n]);
        for (unsigned round = 0; round < 3; round++) { // the later ones find short spare slabs
            take(cache, round / 2, count);
            CHECK(kmem_cache_pages(cache) == 20 && !kmem_cache_alloc_nowait(cache));
            give(cache, round % 2, count);
            CHECK(kmem_cache_check(cache) == 0);
        }
        if (flags[i] == KMEM_TRACE)
            expect_text(take_output(), "is short { slab_pages: 1, max_objs: 2 }");
        for (size_t n = 1; n < COUNT_OF(pages); n += 2)
            kfree(pages[n]);
        kmem_cache_destroy(cache);
        CHECK(port_pages_used() == 0);
    }
}
