// The stated result of each call, at the edges of what it accepts.

#include <limits.h>
#include <string.h>

#include "tests/slab/directed/directed.h"

static void expect_refusal(const char *name, size_t size, unsigned align, const char *cause)
{
    CHECK(!kmem_cache_create_with(name, size, &(struct kmem_cache_options){.align = align}));
    expect_text(take_output(), "[slab] cannot create cache (%s): %s", name ? name : "", cause);
    CHECK(port_pages_used() == 0);
}

TEST(create_refuses_with_the_cause)
{
    expect_refusal(NULL, 8, 0, "it has no name");
    expect_refusal("", 8, 0, "it has no name");
    expect_refusal("none", 0, 0, "the object size is 0");
    expect_refusal("huge", SLAB_MAX_OBJECT_SIZE + 1, 0, "the object size is over");
    expect_refusal("wraps", ((size_t)1 << 32) + 8, 0, "the object size is over");
    expect_refusal("absurd", SIZE_MAX, 0, "the object size is over");
    expect_refusal("odd", 8, 24, "the alignment");
    expect_refusal("wide", 8, 2 * MP2_SLAB_SIZE, "the alignment");
    for (unsigned bit = 1; bit; bit <<= 1) {
        struct kmem_cache *cache =
            kmem_cache_create_with("flag", 8, &(struct kmem_cache_options){.flags = bit});

        if (bit > KMEM_SLAB_PAGES(32))
            expect_text(take_output(), "(flag): it asks for slabs of over 32 pages");
        else if (bit > KMEM_FREE_LIST && bit < KMEM_SLAB_PAGES(1))
            expect_text(take_output(), "(flag): it has a flag that means nothing");
        else
            CHECK(cache);
        kmem_cache_destroy(cache);
    }
    CHECK(!kmem_cache_create("none", 0) && !kmem_cache_create("absurd", UINT_MAX));
}

TEST(a_long_name_is_cut_and_copied)
{
    char name[] = "a-name-of-more-than-fifteen";
    struct kmem_cache *cache = kmem_cache_create_with(name, 24, NULL);

    name[0] = '!';
    CHECK(strcmp(kmem_cache_name(cache), "a-name-of-more-") == 0);
    CHECK(kmem_cache_tune_named("a-name-of-more-", KMEM_SHRINK, 0) == 0);
    CHECK(kmem_cache_tune_named("a-name-of-more-than-fifteen", KMEM_SHRINK, 0) == 0);
    CHECK(kmem_cache_tune_named(NULL, KMEM_SHRINK, 0) == -1);
    CHECK(kmem_cache_tune_named("a-name", KMEM_SHRINK, 0) == -1);
    CHECK(kmem_cache_size(cache) == 24);
}

TEST(the_smallest_and_largest_objects_work)
{
    size_t size = EACH(1, 7, 4096, 4097, SLAB_MAX_OBJECT_SIZE);
    struct kmem_cache *cache = make_cache(size, EACH(0, KMEM_DEBUG));

    CHECK(kmem_cache_size(cache) == size);
    take(cache, 0, 5);
    for (int i = 0; i < 5; i++)
        memset(objects[i], i, size);
    for (int i = 0; i < 5; i++)
        CHECK(is_filled(objects[i], i, size) && ksize(objects[i]) == size);
    give(cache, 0, 5);
    destroy_last(cache);
}

TEST(null_and_nothing_are_ignored)
{
    struct kmem_cache *cache = make_cache(64, KMEM_TRACE | KMEM_DEBUG);

    take_output();
    kmem_cache_free(cache, NULL);
    slab_free_called(cache, NULL);
    kmem_cache_free_bulk(cache, 2, (void *[]){NULL, NULL});
    kmem_cache_destroy(NULL);
    kfree(NULL);
    CHECK(kmem_cache_alloc_bulk(cache, 0, NULL));
    CHECK(ksize(NULL) == 0 && stats_of(cache).live_objects == 0);
    expect_silence();
}

TEST(destroy_keeps_a_cache_with_live_objects)
{
    size_t count = EACH(1, 8, 30); // in the cache's page, a partial slab, full slabs
    struct kmem_cache *cache = make_cache(504, 0);

    port_expects_reports = true;
    take(cache, 0, count);
    memset(objects[0], 7, 504);
    kmem_cache_destroy(cache);
    expect_text(expect_report("test", "leak"), " %zu live in all", count);
    kmem_cache_free(cache, kmem_cache_alloc(cache));
    CHECK(is_filled(objects[0], 7, 504));
    give(cache, 0, count);
    destroy_last(cache);
    expect_silence();
}

static unsigned long constructed;
static unsigned long destructed;

static void construct(void *object)
{
    memset(object, 'c', 2046);
    constructed++;
}

static void destruct(void *object)
{
    CHECK(is_filled(object, 'c', 2046) || is_filled(object, 'u', 2046));
    destructed++;
}

TEST(two_2046_byte_objects_share_a_page)
{
    bool is_tended = EACH(false, true);
    struct kmem_cache *cache =
        is_tended ? make_tended(2046, 0, construct, destruct) : make_cache(2046, 0);

    use_up_in_cache(cache);

    size_t before = port_pages_used();

    take(cache, 0, 2);
    CHECK(PAGE(objects[0]) == PAGE(objects[1]) && port_pages_used() == before + 1);
    give(cache, 0, 2);
    CHECK(kmem_cache_reap() == 1 && port_pages_used() == before);
}

TEST(a_constructed_object_keeps_its_state)
{
    unsigned flags = EACH(0, KMEM_LOCKED, KMEM_DEBUG, KMEM_FREE_LIST, KMEM_RANDOM_ORDER);
    struct kmem_cache *cache = make_tended(2046, flags, construct, destruct);

    take(cache, 0, 2);
    CHECK(constructed - destructed == stats_of(cache).objects);
    for (size_t i = 0; i < 2; i++) {
        CHECK(is_filled(objects[i], 'c', 2046));
        kmem_cache_free(cache, memset(objects[i], 'u', 2046));
    }
    print_kmem_cache(cache, NULL);                            // out of any quarantine
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 0) == 0); // back to their slabs

    unsigned long calls = constructed;
    size_t count = stats_of(cache).objects, used = 0;

    take(cache, 0, count);
    for (size_t i = 0; i < count; i++)
        used += is_filled(objects[i], 'u', 2046);
    CHECK(used == 2 && constructed == calls);
    give(cache, 0, count);
    destroy_last(cache);
    CHECK(destructed == constructed);
}

TEST(a_destructor_alone_sees_the_objects_as_they_were_freed)
{
    struct kmem_cache *cache = make_tended(2046, KMEM_DEBUG, NULL, destruct);

    objects[0] = kmem_cache_alloc(cache);

    size_t count = stats_of(cache).objects;

    CHECK(kmem_cache_alloc_bulk(cache, count - 1, objects + 1));
    for (size_t n = 0; n < count; n++)
        kmem_cache_free(cache, memset(objects[n], 'u', 2046));
    kmem_cache_destroy(cache);
    CHECK(destructed == count);
}

TEST(tune_refuses_bad_values_and_changes_nothing)
{
    struct kmem_cache *cache = make_cache(64, 0);
    struct kmem_cache_stats before = stats_of(cache);

    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, -1) == -1);
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, SLAB_MAX_MAGAZINE + 1) == -1);
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, (1L << 32) + 1) == -1);
    CHECK(kmem_cache_tune(cache, KMEM_SET_DEPOT, -1) == -1);
    CHECK(kmem_cache_tune(cache, KMEM_SET_DEPOT, SLAB_MAX_DEPOT + 1) == -1);
    CHECK(kmem_cache_tune(cache, KMEM_SET_POLICY, 2) == -1);
    CHECK(kmem_cache_tune(cache, KMEM_SET_TRACE, 2) == -1);
    // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange)
    CHECK(kmem_cache_tune(cache, (enum kmem_setting)99, 0) == -1);
    CHECK(kmem_cache_tune_named("tests", KMEM_SET_TRACE, 1) == -1);

    struct kmem_cache_stats after = stats_of(cache);

    CHECK(after.magazine_size == before.magazine_size && after.policy == before.policy);
    CHECK(!after.traced);
}

TEST(every_magazine_size_works)
{
    struct kmem_cache *cache = make_cache(200, 0);
    size_t count = 3 * SLAB_MAX_MAGAZINE;

    for (unsigned size = 0; size <= SLAB_MAX_MAGAZINE; size++) {
        CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, size) == 0);
        CHECK(kmem_cache_alloc_bulk(cache, count, objects));
        for (size_t i = 0; i < count; i++)
            *(size_t *)objects[i] = i;
        port_move_to(size / 2 % HARTS);
        for (size_t i = 0; i < count; i++) {
            CHECK(*(size_t *)objects[i] == i);
            kmem_cache_free(cache, objects[i]);
            CHECK(stats_of(cache).harts[size / 2 % HARTS].magazine_count <= size);
        }
        CHECK(stats_of(cache).magazine_size == size && stats_of(cache).live_objects == 0);
    }
}

TEST(kmalloc_serves_every_size)
{
    CHECK(kmalloc_init());

    size_t before = port_pages_used();

    for (size_t size = 1; size <= 3 * MP2_SLAB_SIZE + 1; size++) {
        char *block = kzalloc(size);
        size_t room = ksize(block);

        CHECK(room >= size && is_filled(block, 0, size));
        CHECK(AT(block) % (size > 8 ? 16 : 8) == 0);
        CHECK((size & (size - 1)) != 0 || size > MP2_SLAB_SIZE || AT(block) % size == 0);
        if (size <= KMALLOC_MAX_CLASS)
            CHECK(room <= KMALLOC_MAX_CLASS && room <= (size < 4 ? 8 : 2 * size));
        else
            CHECK(AT(block) % MP2_SLAB_SIZE == 0 && room - size < MP2_SLAB_SIZE);
        kfree(memset(block, 0xff, room));
    }
    CHECK(!kmalloc(0) && !kzalloc(0) && !kzalloc(SIZE_MAX));
    CHECK(!kmalloc((size_t)1 << 40) && !kmalloc(((size_t)1 << 44) + 1));
    kmem_cache_reap();
    CHECK(port_pages_used() == before);
}

TEST(a_power_of_two_is_aligned_to_its_size_under_debug_checks_too)
{
    flags_for_all = KMEM_DEBUG | KMEM_ONE_PAGE;
    CHECK(kmalloc_init());
    for (size_t size = 8; size <= MP2_SLAB_SIZE; size *= 2) {
        for (int i = 0; i < 40; i++) {
            port_leave_pages(1);

            void *block = kmalloc(size);

            CHECK(block && AT(block) % size == 0);
        }
    }
}

TEST(krealloc_moves_only_when_it_must_and_loses_nothing)
{
    CHECK(kmalloc_init());

    size_t before = port_pages_used();
    char *block = memset(krealloc(NULL, 100), 'x', 100);

    CHECK(krealloc(block, 10) == block && krealloc(block, ksize(block)) == block);
    block = krealloc(block, 10000);
    CHECK(ksize(block) >= 10000 && is_filled(block, 'x', 100));
    CHECK(!krealloc(block, SIZE_MAX) && is_filled(block, 'x', 100));
    CHECK(!krealloc(block, 0) && !krealloc(NULL, 0));
    kmem_cache_reap();
    CHECK(port_pages_used() == before);
}

TEST(bulk_calls_cross_magazines_and_skip_nulls)
{
    struct kmem_cache *cache = make_cache(64, EACH(0, KMEM_SEND_HOME));

    for (int round = 0; round < 50; round++) {
        size_t count = pick(3000), hole = pick(count + 1);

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
