// Each bug that a debug cache catches: what the report says, and that the cache is sound after it.

#include <stdlib.h>
#include <string.h>

#include "kernel/slab/watch/names.h"
#include "tests/slab/directed/directed.h"

#define SIZE 100

// Not static, so that the port finds their names; and with no tail call, so that they are callers.
__attribute__((noinline)) char *the_allocating_function(struct kmem_cache *cache)
{
    char *volatile object = kmem_cache_alloc(cache);

    return object;
}

__attribute__((noinline)) void the_freeing_function(struct kmem_cache *cache, void *object)
{
    kmem_cache_free(cache, object);
    __asm__ volatile("");
}

static struct kmem_cache *make_debug_cache(void)
{
    port_expects_reports = true;
    return make_cache(SIZE, KMEM_DEBUG);
}

static const char *expect_report_on(const char *cache, const char *bug, void *object, long offset)
{
    const char *report = expect_report(cache, bug);

    expect_text(report, "%s\n", bug);
    expect_text(report, "object " ADDRESS " of cache test (%d bytes), offset %ld\n", AT(object),
                SIZE, offset);
    expect_text(report, "allocated by the_allocating_function+0x");
    return report;
}

// No object is handed out twice, and nothing more is reported.
static void expect_sound(struct kmem_cache *cache)
{
    burst_in_order(cache, 0, 0, 100);
    destroy_last(cache);
    expect_silence();
}

TEST(a_write_into_either_red_zone_is_reported)
{
    struct kmem_cache *cache = make_debug_cache();

    for (long offset = -16; offset < SIZE + 16; offset = offset == -1 ? SIZE : offset + 1) {
        char *object = the_allocating_function(cache);
        const char *bug =
            offset < 0 ? "write before the start of an object" : "write past the end of an object";

        object[offset] = 0;
        the_freeing_function(cache, object);
        expect_text(expect_report_on("test", bug, object, offset),
                    "found in a call by the_freeing_function+0x");
    }
    expect_sound(cache);
}

// Allocates and frees until `object` comes round again, and returns how many came before it.
static size_t wait_for(struct kmem_cache *cache, const char *object)
{
    size_t count = 0;

    for (char *other; (other = the_allocating_function(cache)) != object; count++) {
        CHECK(count < 1000);
        kmem_cache_free(cache, other);
    }
    return count;
}

TEST(a_write_after_free_is_reported_when_the_object_comes_round_again)
{
    struct kmem_cache *cache = make_debug_cache();
    char *object = the_allocating_function(cache);

    for (long offset = 0; offset < SIZE; offset++) {
        the_freeing_function(cache, object);
        object[offset] = 0;
        wait_for(cache, object);
        expect_text(expect_report_on("test", "write after free", object, offset),
                    "last freed by the_freeing_function+0x");
    }
    kmem_cache_free(cache, object);
    expect_sound(cache);
}

TEST(a_freed_object_waits_in_a_quarantine_that_a_shortage_ends)
{
    struct kmem_cache *cache = make_debug_cache();
    char *object = the_allocating_function(cache);

    the_freeing_function(cache, object);
    kmem_trim_all();
    CHECK(stats_of(cache).live_objects == 0 && wait_for(cache, object) >= 256);
    kmem_cache_free(cache, object);
    port_leave_pages(0);
    burst(cache, 1, 1, stats_of(cache).objects);
    port_leave_pages(PAGES);
    expect_sound(cache);

    struct kmem_cache *large = make_cache(100000, KMEM_DEBUG);

    burst(large, 0, 0, 50);
    kmem_trim();
    kmem_trim();
    CHECK(stats_of(large).objects <= 4);
}

TEST(the_check_reports_damage_to_any_object_and_repairs_it)
{
    struct kmem_cache *cache = make_debug_cache();
    char *live = the_allocating_function(cache), *freed = the_allocating_function(cache);

    the_freeing_function(cache, freed);
    live[SIZE] = 0;
    CHECK(kmem_cache_check(cache) == 1);
    expect_report_on("test", "write past the end of an object", live, SIZE);
    freed[7] = 0;
    CHECK(kmem_cache_check(cache) == 1);
    expect_report_on("test", "write after free", freed, 7);
    CHECK(kmem_cache_check(cache) == 0);
    kmem_cache_free(cache, live);

    burst_in_order(cache, 0, 0, 1000);
    CHECK(stats_of(cache).spare_slabs > 0);
    *(char *)objects[300] = 0;
    CHECK(kmem_cache_check(cache) == 1);
    expect_text(take_output(), "write after free");
    expect_sound(cache);
}

TEST(a_write_after_free_is_reported_when_its_slab_goes)
{
    struct kmem_cache *cache = make_debug_cache();
    char *object = the_allocating_function(cache);

    the_freeing_function(cache, object);
    object[40] = 0;
    kmem_cache_destroy(cache);
    expect_report_on("test", "write after free", object, 40);
}

TEST(a_double_free_is_reported_wherever_the_object_is)
{
    struct kmem_cache *cache = make_debug_cache();
    char *object = the_allocating_function(cache);

    port_move_to(3);
    the_freeing_function(cache, object);
    for (int place = 0; place < 3; place++) {
        if (place == 1)
            port_move_to(0); // it is still in quarantine
        if (place == 2)
            kmem_cache_shrink(cache); // and now back in its slab
        kmem_cache_free(cache, object);

        const char *report = expect_report_on("test", "double free", object, 0);

        expect_text(report, " on hart 0\n[slab]   last freed by the_freeing_function+0x");
        expect_text(report, " on hart 3\n");
    }
    expect_sound(cache);
}

TEST(a_free_to_the_wrong_cache_is_reported_and_ignored)
{
    struct kmem_cache *cache = make_debug_cache();
    struct kmem_cache *wrong =
        kmem_cache_create_with("wrong", SIZE, &(struct kmem_cache_options){.flags = KMEM_DEBUG});
    struct kmem_cache *plain = kmem_cache_create_with("plain", 8, NULL);
    char *object = the_allocating_function(cache);
    void *unchecked = kmem_cache_alloc(plain);

    kmem_cache_free(wrong, object);
    expect_text(expect_report_on("wrong", "free to the wrong cache", object, 0),
                "last freed by nobody yet");
    kmem_cache_free(wrong, unchecked);
    expect_text(take_output(), "wrong cache\n[slab]   object " ADDRESS " of cache plain",
                AT(unchecked));
    kmem_cache_free(plain, unchecked);
    kmem_cache_free(cache, object);
    kmem_cache_destroy(plain);
    kmem_cache_destroy(wrong);
    expect_sound(cache);
}

TEST(a_free_of_a_pointer_into_an_object_is_reported_and_ignored)
{
    struct kmem_cache *cache = make_debug_cache();
    char *object = the_allocating_function(cache);

    for (long offset = 1; offset < SIZE; offset++) {
        kmem_cache_free(cache, object + offset);
        expect_report_on("test", "free of a pointer into an object", object, offset);
    }
    kmem_cache_free(cache, object);
    expect_sound(cache);
}

TEST(a_free_of_no_object_is_reported_and_ignored)
{
    struct kmem_cache *cache = make_debug_cache();
    char on_the_stack;
    void *strays[] = {&on_the_stack, cache, (char *)cache + 100 * MP2_SLAB_SIZE};

    for (size_t i = 0; i < COUNT_OF(strays); i++) {
        kmem_cache_free(cache, strays[i]);
        expect_text(expect_report("test", "free of a pointer to no object"),
                    "pointer " ADDRESS "\n", AT(strays[i]));
    }
    expect_sound(cache);
}

TEST(leaks_are_reported_with_who_allocated_them)
{
    struct kmem_cache *cache = make_debug_cache();

    for (size_t i = 0; i < 60; i++)
        objects[i] = the_allocating_function(cache);
    kmem_cache_destroy(cache);
    expect_text(take_output(), " 60 live in all");
    kmem_cache_free_bulk(cache, 59, objects);
    kmem_cache_destroy(cache);
    expect_text(expect_report_on("test", "leak: destroyed with live objects", objects[59], 0),
                " 1 live in all");
    kmem_cache_free(cache, objects[59]);
    expect_sound(cache);
}

TEST(kmalloc_is_checked_when_all_caches_are)
{
    flags_for_all = KMEM_DEBUG;
    port_expects_reports = true;
    CHECK(kmalloc_init());

    char *block = kmalloc(64);

    block[64] = 0;
    kfree(block);
    expect_report("kmalloc-64", "write past the end");
    kfree(block); // NOLINT(clang-analyzer-unix.Malloc): the bug under test
    expect_report("kmalloc-64", "double free");
}

TEST(a_kfree_of_no_block_is_reported_and_ignored)
{
    static char foreign[8];
    char *block = kmalloc(2 * MP2_SLAB_SIZE);
    char *strays[] = {foreign, block + 8, block + MP2_SLAB_SIZE, block};

    port_expects_reports = true;
    CHECK(ksize(foreign) == 0);
    for (size_t i = 0; i < COUNT_OF(strays); i++) {
        if (strays[i] == block)
            kfree(block);
        kfree(strays[i]); // NOLINT(clang-analyzer-unix.Malloc): the bug under test
        expect_text(take_output(), "BUG in kfree: " ADDRESS " is not an", AT(strays[i]));
        CHECK(port_pages_used() == (strays[i] == block ? 0 : 2));
    }
}

static void expect_link_report(const char *message)
{
    expect_text(message, "corrupt slab free list");
    expect_text(take_output(), "the link in a free object of slab " ADDRESS " was overwritten",
                PAGE(objects[0]));
    exit(0);
}

// The link of a free object leads to a live one, or into the middle of that.
TEST(a_broken_link_stops_the_machine_before_it_is_followed)
{
    struct kmem_cache *cache = make_cache(SIZE, KMEM_FREE_LIST | EACH(0, KMEM_LOCKED));

    port_expects_reports = true;
    port_on_panic = expect_link_report;
    take(cache, 0, 2);
    kmem_cache_free(cache, objects[1]);
    kmem_cache_shrink(cache);

    void *target = (char *)objects[0] + EACH(0, 8);

    *(void **)objects[1] = target;
    for (int i = 0; i < 100; i++)
        CHECK(kmem_cache_alloc(cache) != target);
    fail("the broken link was not noticed");
}

TEST(with_no_link_a_write_after_free_cannot_mislead_the_allocator)
{
    struct kmem_cache *cache = make_cache(SIZE, KMEM_FREE_LIST | KMEM_ENCODE_LINKS);

    burst(cache, 0, 0, 1);
    kmem_cache_shrink(cache);
    memset(objects[0], 'A', SIZE);
    CHECK(kmem_cache_check(cache) == 0);
    expect_sound(cache);
}

static struct cache_names chosen;

TEST(a_list_of_names_chooses_caches_and_reports_the_names_that_chose_none)
{
    static char too_long[CACHE_NAMES_BYTES + 1];

    CHECK(cache_names_set(&chosen, "LIST", "kmalloc,,a-name-of-more-than-fifteen,fiel,pipe"));
    CHECK(cache_names_match(&chosen, "kmalloc-64") && cache_names_match(&chosen, "pipe"));
    CHECK(cache_names_match(
        &chosen, kmem_cache_name(kmem_cache_create_with("a-name-of-more-than-fifteen", 8, NULL))));
    CHECK(!cache_names_match(&chosen, "file") && !cache_names_match(&chosen, "pipes"));
    CHECK(!cache_names_match(&chosen, "kmallocs") && !cache_names_match(&chosen, "a-name"));
    cache_names_report_unmatched(&chosen);
    CHECK(strcmp(take_output(), "[slab] LIST: no cache is called fiel\n") == 0);

    chosen = (struct cache_names){0};
    CHECK(cache_names_set(&chosen, "LIST", "all") && cache_names_match(&chosen, "file"));
    CHECK(!cache_names_set(&chosen, "LIST", memset(too_long, 'x', CACHE_NAMES_BYTES)));
}
