// Bad frees in caches that have no debug checks: each is reported and ignored.

#include <string.h>

#include "tests/slab/directed/directed.h"

#define LIVE 1200

static const struct {
    unsigned flags;
    long magazine;
} kinds[] = {
    {0, 16},
    {0, 0},
    {KMEM_SEND_HOME, 16},
    {KMEM_NO_DEPOT | KMEM_FREE_LIST, 16},
    {KMEM_NO_DEPOT | KMEM_FREE_LIST, 0},
    {KMEM_LOCKED, 16},
    {KMEM_LOCKED | KMEM_FREE_LIST, 16},
    {KMEM_TRACE, 16},
};

static struct kmem_cache *cache;
static size_t live = LIVE; // the test's objects that are not NULL

static void *free_object(size_t index)
{
    void *object = objects[index];

    kmem_cache_free(cache, object);
    objects[index] = NULL;
    live--;
    return object;
}

// A trim drains this hart, but leaves a logging cache alone.
static void drain(void)
{
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, stats_of(cache).magazine_size) == 0);
}

// Every size and kind of cache, on hart 0, whose node has the objects, and on another hart, which
// it returns. The sizes give a bit set of each size and place, slabs of one page and of several,
// and each with a tail.
static unsigned start_with_each_cache(void)
{
    size_t size = EACH(8, 24, 200, 504, 840, 5000), kind = each_below(COUNT_OF(kinds));
    unsigned hart = EACH(0, 1);

    port_expects_reports = true;
    kmem_set_logging(false);
    cache = make_cache(size, kinds[kind].flags);
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, kinds[kind].magazine) == 0);
    take(cache, 0, LIVE);
    kmem_set_logging(true);
    port_move_to(hart);
    return hart;
}

static void expect_no_harm_done(void)
{
    kmem_set_logging(false);
    CHECK(kmem_cache_check(cache) == 0 && stats_of(cache).live_objects == live);
    kmem_cache_free_bulk(cache, LIVE, objects);
    destroy_last(cache);
    CHECK(!strstr(take_output(), "BUG"));
}

static void free_and_expect_report(void *pointer, const char *bug)
{
    kmem_cache_free(cache, pointer);
    drain();
    expect_report("test", bug);
}

// The first object is in the cache's own page if any is, and the last is in the active slab.
static const size_t victims[] = {0, LIVE / 2, LIVE - 1};

TEST(a_second_free_is_reported_when_both_copies_are_drained_together)
{
    start_with_each_cache();
    for (size_t i = COUNT_OF(victims); i-- > 0;) {
        void *object = free_object(victims[i]);

        free_object(600 + 10 * (i + 1));
        free_and_expect_report(object, "double free");
    }
    expect_no_harm_done();
}

TEST(a_second_free_is_reported_when_the_first_has_been_drained)
{
    start_with_each_cache();
    for (size_t i = COUNT_OF(victims); i-- > 0;) {
        void *object = free_object(victims[i]);

        drain();
        free_and_expect_report(object, "double free");
    }
    expect_no_harm_done();
}

// Hart 0 still has the last object's slab as its active one.
TEST(a_second_free_is_reported_when_two_harts_make_one_each)
{
    unsigned hart = start_with_each_cache();
    void *object = free_object(LIVE - 1);

    port_move_to(1 - hart);
    free_and_expect_report(object, "double free");
    expect_no_harm_done();
}

TEST(a_second_free_is_reported_when_its_slab_is_spare_or_gone)
{
    start_with_each_cache();

    void *object = objects[LIVE / 2];

    for (size_t i = 0; i < LIVE; i++)
        free_object(i);
    drain();
    free_and_expect_report(object, ""); // which one depends on whether the slab has been kept
    kmem_cache_shrink(cache);
    free_and_expect_report(object, "free of a pointer to no object");
    expect_no_harm_done();
}

// First among good objects, so that it is not the first of its drain, and then alone.
static void free_stray(void *pointer, const char *bug)
{
    free_object(LIVE - live);
    free_and_expect_report(pointer, bug);
    free_and_expect_report(pointer, bug);
}

TEST(a_pointer_that_is_no_object_is_reported_when_it_is_drained)
{
    start_with_each_cache();

    const char *no_object = "free of a pointer to no object";
    struct kmem_cache_stats stats = stats_of(cache);
    struct kmem_cache *other = kmem_cache_create_with("other", stats.object_size, NULL);
    void *others = kmem_cache_alloc(other), *block = kmalloc(2 * (size_t)MP2_SLAB_SIZE);
    char on_the_stack;

    free_stray(&on_the_stack, no_object);
    free_stray((void *)8, no_object);
    free_stray(cache, no_object);
    free_stray(block, no_object);
    free_stray((char *)cache + (size_t)(PAGES - 100) * MP2_SLAB_SIZE, no_object);
    free_stray(others, "free to the wrong cache");
    free_stray((char *)objects[LIVE / 2] + 4, "free of a pointer into an object");
    if (stats.pages_per_slab == 1)
        free_stray((char *)PAGE(objects[LIVE / 2]) + (size_t)stats.objects_per_slab * stats.stride,
                   no_object);
    kfree(block);
    kmem_cache_free(other, others);
    kmem_cache_destroy(other);
    expect_no_harm_done();
}

TEST(a_kfree_of_one_block_twice_in_a_row_is_reported_at_once)
{
    start_with_each_cache();
    for (size_t i = 1; i < 100; i++) { // at every fill of the magazine and the outbox
        void *object = objects[LIVE - 11 * i];

        objects[LIVE - 11 * i] = NULL;
        live--;
        kfree(object);
        kfree(object); // NOLINT(clang-analyzer-unix.Malloc): the bug under test
        expect_report("test", "double free");
    }
    expect_no_harm_done();
}
