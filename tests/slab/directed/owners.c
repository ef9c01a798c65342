// Harts that own their slabs: what that spares the lock, where objects lie, how much a hart keeps,
// and when it lets go.

#include "tests/slab/directed/directed.h"

#define BURST 3000

#define BUDGET_PAGES (SLAB_DEPOT_BYTES / MP2_SLAB_SIZE)

static void *objects[20 * BURST];

static struct kmem_report report_of(struct kmem_cache *cache)
{
    struct kmem_report report = {.serial = cache->serial - 1};

    CHECK(kmem_report_next(&report, true));
    return report;
}

static void take(struct kmem_cache *cache, unsigned hart, size_t count)
{
    port_move_to(hart);
    for (size_t i = 0; i < count; i++)
        CHECK((objects[i] = kmem_cache_alloc(cache)));
}

// In a random order.
static void give(struct kmem_cache *cache, unsigned hart, size_t count)
{
    port_move_to(hart);
    for (; count > 0; count--) {
        size_t chosen = pick(count);

        kmem_cache_free(cache, objects[chosen]);
        objects[chosen] = objects[count - 1];
    }
}

static void burst(struct kmem_cache *cache, unsigned from, unsigned to, size_t count)
{
    take(cache, from, count);
    give(cache, to, count);
}

TEST(a_burst_in_any_order_takes_no_lock_the_second_time)
{
    static const size_t sizes[] = {8, 64, 504, 1024};

    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct kmem_cache *cache = make_cache(sizes[i], 0);

        burst(cache, 0, 0, BURST);

        unsigned long locks = stats_of(cache).total.locks;

        for (int round = 0; round < 20; round++)
            burst(cache, 0, 0, 1 + pick(BURST));
        CHECK(stats_of(cache).total.locks == locks && stats_of(cache).live_objects == 0);
        kmem_cache_destroy(cache);
        CHECK(port_pages_used() == 0);
    }
}

TEST(harts_that_free_their_own_objects_share_no_slab)
{
    static unsigned owners[PAGES]; // 1 + the hart
    struct kmem_cache *cache = make_cache(504, 0);

    use_up_in_cache(cache);
    for (unsigned round = 0; round < 12; round++) {
        take(cache, round % 3, 1 + pick(1000));
        for (void **object = objects; *object; object++) {
            size_t page = (AT(*object) - AT(cache)) / MP2_SLAB_SIZE;

            CHECK(page < PAGES && (owners[page] == 0 || owners[page] == 1 + round % 3));
            owners[page] = 1 + round % 3;
            kmem_cache_free(cache, *object);
            *object = NULL;
        }
    }
}

static size_t pages_under(size_t count)
{
    static bool is_used[PAGES];
    size_t pages = 0;

    __builtin_memset(is_used, 0, sizeof(is_used));
    for (size_t i = 0; i < count; i++) {
        bool *mark = &is_used[AT(objects[i]) / MP2_SLAB_SIZE % PAGES];

        pages += !*mark;
        *mark = true;
    }
    return pages;
}

TEST(objects_lie_together_after_a_shuffled_burst_whoever_frees_it)
{
    for (unsigned freer = 0; freer < 2; freer++) {
        struct kmem_cache *cache = make_cache(128, 0);

        burst(cache, 0, freer, 16000);
        take(cache, 0, 800);
        CHECK(pages_under(800) <= 800 / 32 + 64);
    }
}

// Nine in ten are freed, and the rest are replaced ten times over, `step` at a time.
static size_t pages_after_churn(size_t step, bool trims_first)
{
    struct kmem_cache *cache = make_cache(504, 0);
    size_t live = 10000;

    take(cache, 0, live);
    for (size_t replaced = 0; replaced < 10000; replaced += step) {
        while (live > 1000 - step) {
            size_t chosen = pick(live);

            kmem_cache_free(cache, objects[chosen]);
            objects[chosen] = objects[--live];
        }
        while (trims_first && replaced == 0 && kmem_trim())
            continue;
        while (live < 1000)
            CHECK((objects[live++] = kmem_cache_alloc(cache)));
    }

    size_t pages = pages_under(live);

    CHECK(kmem_cache_check(cache) == 0);
    give(cache, 0, live);
    kmem_cache_destroy(cache);
    return pages;
}

TEST(a_thin_live_set_draws_together_as_it_is_replaced)
{
    static const size_t steps[] = {1, 50, 100, 400};

    for (size_t i = 0; i < 2 * COUNT_OF(steps); i++)
        CHECK(pages_after_churn(steps[i / 2], i % 2) <= 1000 / 8 * 3 / 2 + 32);
}

TEST(a_choosy_magazine_opens_again)
{
    struct kmem_cache *cache = make_cache(504, 0);

    take(cache, 0, 100);
    CHECK(kmem_cache_tune(cache, KMEM_SET_DEPOT, 8) == 0); // their slabs are the node's now
    kmem_cache_free(cache, objects[0]);
    kmem_cache_free(cache, kmem_cache_alloc(cache));
    CHECK(cache->harts[0]->is_choosy);
    for (int round = 0; round < 2000; round++)
        kmem_cache_free(cache, kmem_cache_alloc(cache));
    CHECK(!cache->harts[0]->is_choosy);
}

TEST(kfree_never_gives_a_hart_anothers_block)
{
    CHECK(kmalloc_init());

    void *first = kmalloc(8);

    port_move_to(1);
    kfree(first);
    CHECK(PAGE(kmalloc(8)) != PAGE(first));
}

TEST(a_consumers_objects_reach_the_producer_in_batches)
{
    struct kmem_cache *cache = make_cache(504, 0);

    for (int round = 0; round < 20; round++)
        burst(cache, 0, 1, 1000);

    struct kmem_report before = report_of(cache);

    for (int round = 0; round < 100; round++)
        burst(cache, 0, 1, 1000);

    struct kmem_report after = report_of(cache);

    CHECK(after.stats.peak_slabs <= (1000 + 2 * after.stats.magazine_size) / 8);
    CHECK(after.stats.inbox_objects > 0 && after.shelves[1].objects == 0);
    CHECK(after.stats.total.locks - before.stats.total.locks < 100000 / 40);
}

TEST(a_hart_keeps_to_the_depot_setting)
{
    struct kmem_cache *cache = make_cache(504, 0);

    CHECK(kmem_cache_tune(cache, KMEM_SET_DEPOT, 3) == 0);
    burst(cache, 0, 0, BURST);

    struct kmem_report report = report_of(cache);

    CHECK(report.shelves[0].magazines == 3 && report.stats.live_objects == 0);
    CHECK(report.stats.total.slabs_released > 0);
    CHECK(kmem_cache_tune(cache, KMEM_SET_DEPOT, -1) == -1);
    CHECK(kmem_cache_tune(cache, KMEM_SET_DEPOT, SLAB_MAX_DEPOT + 1) == -1);
}

// The owner allocates only other sizes afterwards, or nothing at all.
TEST(one_budget_covers_all_caches_whoever_frees)
{
    for (unsigned freer = 0; freer < 2; freer++) {
        for (size_t size = 512; size <= 4096; size *= 2) {
            struct kmem_cache *cache = make_cache(size, 0);

            burst(cache, 0, freer, 3 * SLAB_DEPOT_BYTES / 2 / size);
            CHECK(port_pages_used() < (2 + freer) * BUDGET_PAGES / 2 + 300);
            CHECK(freer || kmem_cache_pages(cache) > BUDGET_PAGES * 9 / 10); // the newest stays
            CHECK(kmem_cache_check(cache) == 0);
        }
        kmem_cache_reap();
    }
}

TEST(one_sizes_memory_serves_the_next)
{
    burst(make_cache(1024, 0), 0, 0, SLAB_DEPOT_BYTES / 1024);
    take(make_cache(2048, 0), 0, SLAB_DEPOT_BYTES / 2048);
    CHECK(port_pages_used() < BUDGET_PAGES * 5 / 4 + 100);
}

TEST(an_idle_owners_inbox_has_a_bound)
{
    struct kmem_cache *cache = make_cache(1024, 0);

    take(cache, 0, 2 * SLAB_DEPOT_BYTES / 1024);
    while (kmem_trim())
        continue;
    port_move_to(1);
    kmem_cache_free_bulk(cache, 2 * SLAB_DEPOT_BYTES / 1024, objects);
    CHECK(kmem_cache_pages(cache) < BUDGET_PAGES / 2 + 100);
}

TEST(the_courses_caches_have_no_depot)
{
    struct kmem_cache *cache = kmem_cache_create("course", 504);

    kmem_set_logging(false);
    burst(cache, 0, 1, BURST);
    CHECK(report_of(cache).shelves[0].objects == 0 && kmem_cache_check(cache) == 0);
    CHECK(!port_trim_requested[0] && !port_trim_requested[1]);
}

TEST(a_shrink_gets_every_page_and_counts_it)
{
    struct kmem_cache *cache = make_cache(200, 0);
    size_t fresh = port_pages_used();

    burst(cache, 0, 0, BURST);
    burst(cache, 1, 2, BURST);
    burst(cache, 3, 3, BURST / 2);

    size_t held = port_pages_used() - fresh;

    CHECK(kmem_cache_pages(cache) == held);
    CHECK(kmem_cache_shrink(cache) == held && port_pages_used() == fresh);
}

TEST(a_free_needs_no_page)
{
    struct kmem_cache *cache = make_cache(504, 0);

    take(cache, 0, BURST);
    for (size_t i = 0; i < 500; i++) {
        port_leave_pages(0); // also those of the slabs that were just released
        port_move_to(1);
        kmem_cache_free(cache, objects[i]);
    }
    CHECK(stats_of(cache).live_objects == BURST - 500);
}

// As a port should: trims each hart that has asked, until it has no more.
static void trim_those_who_asked(void)
{
    for (unsigned hart = 0; hart < HARTS; hart++) {
        port_move_to(hart);
        port_trim_requested[hart] = port_trim_requested[hart] && kmem_trim();
    }
}

TEST(the_second_trim_after_a_burst_gives_it_back_with_no_pause)
{
    for (unsigned freer = 0; freer < 2; freer++) {
        struct kmem_cache *cache = make_cache(504, 0);
        unsigned long pauses = port_pauses;

        burst(cache, 0, freer, BURST);
        trim_those_who_asked();
        CHECK(kmem_cache_pages(cache) >= BURST / 8);
        trim_those_who_asked();
        CHECK(port_pauses == pauses && kmem_cache_pages(cache) <= 10 + 56 * freer);
        trim_those_who_asked();
        trim_those_who_asked();
        CHECK(!port_trim_requested[0] && !port_trim_requested[1]);
        CHECK(kmem_cache_pages(cache) <= MP2_MIN_AVAIL_SLAB);
        kmem_cache_destroy(cache);
    }
}

// Whatever pause comes in between, somebody's trim is still due.
TEST(what_is_sent_to_an_idle_hart_is_back_after_two_trims)
{
    struct kmem_cache *other = make_cache(64, 0);

    for (int meanwhile = 0; meanwhile < 4; meanwhile++) {
        struct kmem_cache *cache = make_cache(504, 0);

        take(cache, 0, BURST);
        trim_those_who_asked();
        trim_those_who_asked();
        CHECK(!port_trim_requested[0]);
        give(cache, 1, BURST);
        port_move_to(2);
        if (meanwhile == 1)
            kmem_cache_shrink(other);
        if (meanwhile == 2)
            print_kmem_cache(other, NULL);
        if (meanwhile == 3)
            kmem_trim_all();
        trim_those_who_asked();
        trim_those_who_asked();
        CHECK(kmem_cache_pages(cache) <= (meanwhile ? 56 : 0) + MP2_MIN_AVAIL_SLAB);
        trim_those_who_asked();
        trim_those_who_asked();
        CHECK(kmem_cache_pages(cache) <= MP2_MIN_AVAIL_SLAB);
    }
}

TEST(a_trim_leaves_what_is_in_use_and_takes_the_rest)
{
    struct kmem_cache *cache = make_cache(504, 0);

    for (int round = 0; round < 5; round++) {
        burst(cache, 0, 0, BURST);
        CHECK(kmem_trim_all());
    }
    CHECK(stats_of(cache).total.slabs_released == 0);
    for (int round = 0; round < 3; round++) {
        burst(cache, 0, 0, 200);
        kmem_trim_all();
    }
    CHECK(kmem_cache_pages(cache) < 40);
}

TEST(bulk_calls_cross_magazines_and_skip_nulls)
{
    struct kmem_cache *cache = make_cache(64, 0);

    for (int round = 0; round < 50; round++) {
        size_t count = pick(BURST), hole = pick(count + 1);

        CHECK(kmem_cache_alloc_bulk(cache, count, objects));
        for (size_t i = 0; i < count; i++)
            *(size_t *)objects[i] = i;
        for (size_t i = 0; i < count; i++)
            CHECK(*(size_t *)objects[i] == i);
        CHECK(stats_of(cache).live_objects == count);
        if (hole < count) {
            kmem_cache_free(cache, objects[hole]);
            objects[hole] = NULL;
        }
        kmem_cache_free_bulk(cache, count, objects);
        CHECK(stats_of(cache).live_objects == 0);
    }
}

TEST(creating_and_watching_pause_no_hart)
{
    unsigned long pauses = port_pauses;
    struct kmem_cache *cache = make_cache(504, 0);
    struct kmem_report report = {0};

    take(cache, 0, 700);
    give(cache, 1, 500);
    CHECK(kmem_report_next(&report, false) && report.stats.live_objects == 200);
    CHECK(!kmem_report_next(&report, false) && port_pauses == pauses);
}

TEST(a_double_free_is_caught_in_a_harts_slab_an_outbox_and_an_inbox)
{
    struct kmem_cache *cache = make_cache(504, KMEM_DEBUG | KMEM_SEND_HOME);

    port_expects_reports = true;
    for (unsigned freer = 0; freer < 2; freer++) {
        take(cache, 0, 600);
        port_move_to(freer);
        kmem_cache_free_bulk(cache, 600, objects);

        struct kmem_report report = report_of(cache);

        CHECK(freer ? report.stats.inbox_objects && report.harts[1].outbox_count
                    : report.shelves[0].objects);
        for (size_t i = 99; i < 600; i += 500) {
            kmem_cache_free(cache, objects[i]);
            expect_text(take_output(), "double free");
        }
        CHECK(stats_of(cache).live_objects == 0);
    }
}

TEST(the_log_and_the_dump_show_owners_and_outboxes)
{
    struct kmem_cache *cache = make_cache(2048, KMEM_TRACE | KMEM_SEND_HOME);

    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 4) == 0);
    take(cache, 0, 5);
    port_move_to(1);
    kmem_cache_free_bulk(cache, 3, objects + 1);
    print_kmem_cache(cache, NULL);

    const char *log = take_output();

    expect_text(log, "depot: 256, outbox: 2 }\n");
    expect_text(log, "[slab] hart 0 activates slab " ADDRESS " (test)\n", AT(cache));
    expect_text(log,
                "[slab] hart 1 sets aside " ADDRESS " (test)\n"
                "[slab] hart 1 free (test) served by outbox\n",
                AT(objects[1]));
    expect_text(log, "[slab] hart 1 drain (test) { slab: " ADDRESS ", to: shared, count: 2, ",
                PAGE(objects[1]));
    expect_text(log, "[ slab " ADDRESS " ] { freelist: " ADDRESS ", in_use: 0, hart: 0, ",
                PAGE(objects[1]), AT(objects[2]));
    expect_text(log, "[slab] hart 1 outbox magazine { count: 1, objects: [" ADDRESS "] }\n",
                AT(objects[3]));
    CHECK(print_kmem_cache_named("test") && !print_kmem_cache_named("other"));
}
