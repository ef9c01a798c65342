// Bad frees in caches that have no debug checks: each is reported and ignored.

#include <string.h>

#include "tests/slab/directed/directed.h"

#define LIVE 1200

// A bit set of each size and place, slabs of one page and of several, and each with a tail.
static const size_t sizes[] = {8, 24, 200, 504, 840, 5000};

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
static size_t live; // the test's objects that are not NULL

static size_t count_reports(const char *output)
{
    size_t count = 0;

    for (; (output = strstr(output, "BUG")); output++)
        count++;
    return count;
}

static void expect_one_report(const char *bug)
{
    const char *output = take_output();

    expect_text(output, "[slab] BUG in cache test: %s", bug);
    CHECK(count_reports(output) == 1);
}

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

static size_t size_now, kind_now;
static unsigned hart_now;

static void print_case(void)
{
    fprintf(stderr, "    size %zu, kind %zu, hart %u\n", size_now, kind_now, hart_now);
}

// Runs `commit` on hart 0, whose node has the objects, and on another hart. The cache must then be
// as if the bad frees had never been made.
static void in_every_cache(void (*commit)(void))
{
    port_expects_reports = true;
    on_failure = print_case;
    for (size_t i = 0; i < COUNT_OF(sizes) * COUNT_OF(kinds) * 2; i++) {
        size_now = sizes[i / 2 / COUNT_OF(kinds)];
        kind_now = i / 2 % COUNT_OF(kinds);
        hart_now = i % 2;
        kmem_cache_reap();
        cache = make_cache(size_now, kinds[kind_now].flags);
        CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, kinds[kind_now].magazine) == 0);
        take(cache, 0, live = LIVE);
        kmem_set_logging(true);
        port_move_to(hart_now);
        commit();
        kmem_set_logging(false);
        CHECK(kmem_cache_check(cache) == 0 && stats_of(cache).live_objects == live);
        kmem_cache_free_bulk(cache, LIVE, objects);
        kmem_cache_destroy(cache);
        CHECK(count_reports(take_output()) == 0 && port_pages_used() == 0);
    }
}

// The first object is in the cache's own page if any is, and the last is in the active slab.
static const size_t victims[] = {0, LIVE / 2, LIVE - 1};

static void free_twice_with_another_between(void)
{
    for (size_t i = COUNT_OF(victims); i-- > 0;) {
        void *object = free_object(victims[i]);

        free_object(600 + 10 * (i + 1));
        kmem_cache_free(cache, object);
        drain();
        expect_one_report("double free");
    }
}

TEST(a_second_free_is_reported_when_both_copies_are_drained_together)
{
    in_every_cache(free_twice_with_another_between);
}

static void free_again_after_a_drain(void)
{
    for (size_t i = COUNT_OF(victims); i-- > 0;) {
        void *object = free_object(victims[i]);

        drain();
        kmem_cache_free(cache, object);
        drain();
        expect_one_report("double free");
    }
}

TEST(a_second_free_is_reported_when_the_first_has_been_drained)
{
    in_every_cache(free_again_after_a_drain);
}

// Hart 0 still has the last object's slab as its active one.
static void free_on_two_harts(void)
{
    void *object = free_object(LIVE - 1);

    port_move_to(1 - hart_now);
    kmem_cache_free(cache, object);
    drain();
    expect_one_report("double free");
}

TEST(a_second_free_is_reported_when_two_harts_make_one_each)
{
    in_every_cache(free_on_two_harts);
}

static void free_again_when_the_slab_is_empty(void)
{
    void *object = objects[LIVE / 2];

    for (size_t i = 0; i < LIVE; i++)
        free_object(i);
    drain();
    kmem_cache_free(cache, object);
    drain();
    expect_one_report(""); // which one depends on whether the slab has been kept
    kmem_cache_shrink(cache);
    kmem_cache_free(cache, object);
    drain();
    expect_one_report("free of a pointer to no object");
}

TEST(a_second_free_is_reported_when_its_slab_is_spare_or_gone)
{
    in_every_cache(free_again_when_the_slab_is_empty);
}

// Among good objects, so that it is not the first of its drain.
static void free_stray(void *pointer, const char *bug)
{
    free_object(LIVE - live);
    kmem_cache_free(cache, pointer);
    drain();
    expect_one_report(bug);
    kmem_cache_free(cache, pointer);
    drain();
    expect_one_report(bug);
}

static void free_what_is_no_object(void)
{
    static const char no_object[] = "free of a pointer to no object";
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
}

TEST(a_pointer_that_is_no_object_is_reported_when_it_is_drained)
{
    in_every_cache(free_what_is_no_object);
}

static void kfree_twice(void)
{
    for (size_t i = 1; i < 100; i++) { // at every fill of the magazine and the outbox
        void *object = objects[LIVE - 11 * i];

        objects[LIVE - 11 * i] = NULL;
        live--;
        kfree(object);
        kfree(object); // NOLINT(clang-analyzer-unix.Malloc): the bug under test
        expect_one_report("double free");
    }
}

TEST(a_kfree_of_one_block_twice_in_a_row_is_reported_at_once)
{
    in_every_cache(kfree_twice);
}
