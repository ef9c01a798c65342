// Users' code that the allocator calls runs outside the guard, and so may use the allocator.

#include "tests/slab/directed/directed.h"

#include <sanitizer/asan_interface.h>

static long parts;

static void construct_owner(void *object)
{
    CHECK(!port_is_guarded());
    parts += (*(void **)object = kmalloc(100)) != NULL;
}

static void destruct_owner(void *object)
{
    CHECK(!port_is_guarded());
    parts -= *(void **)object != NULL;
    kfree(*(void **)object);
}

TEST(constructors_and_destructors_may_use_other_caches)
{
    unsigned flags = EACH(0, KMEM_NO_DEPOT, KMEM_LOCKED, KMEM_DEBUG, KMEM_TRACE);

    CHECK(kmalloc_init());

    size_t before = port_pages_used();
    struct kmem_cache *cache = make_tended(300, flags, construct_owner, destruct_owner);

    CHECK(kmem_cache_alloc_bulk(cache, 700, objects));
    CHECK(ksize(*(void **)objects[0]) >= 100);
    kmem_cache_free_bulk(cache, 700, objects);
    kmem_trim();
    kmem_trim();
    CHECK(parts == (long)stats_of(cache).objects);
    kmem_cache_destroy(cache);
    kmem_cache_reap();
    CHECK(parts == 0 && port_pages_used() == before);
}

TEST(a_shortage_also_gets_what_destructors_free)
{
    CHECK(kmalloc_init());

    struct kmem_cache *owners = make_tended(300, 0, construct_owner, destruct_owner);
    struct kmem_cache *pages = make_cache(MP2_SLAB_SIZE, 0);

    kmem_cache_reap();
    port_leave_pages(100);
    burst_in_order(owners, 0, 0, 400);
    take(pages, 0, 100);
    CHECK(!kmem_cache_alloc(pages));
}

static long destructed;

static void count_destruction(void *object)
{
    (void)object;
    CHECK(!port_holds_lock);
    destructed++;
}

// With slabs that a shortage would release.
static struct kmem_cache *make_destructible(void)
{
    struct kmem_cache *cache = make_tended(504, 0, NULL, count_destruction);

    burst_in_order(cache, 0, 0, 50);
    return cache;
}

TEST(under_a_lock_other_caches_destructors_wait_for_a_trim)
{
    struct kmem_cache *other = make_cache(MP2_SLAB_SIZE, 0);

    make_destructible();
    port_leave_pages(0);
    port_holds_lock = true;
    port_move_to(1);
    CHECK(!kmem_cache_alloc(other) && !kmalloc(100000) && kmem_trim());
    port_holds_lock = false;
    CHECK(destructed == 0);
    trim_those_who_asked(1);
    port_move_to(0);
    CHECK(destructed > 0 && kmem_cache_alloc_nowait(other));
}

TEST(nowait_neither_pauses_nor_destructs)
{
    CHECK(kmalloc_init());

    struct kmem_cache *other = make_cache(MP2_SLAB_SIZE, 0);
    struct kmem_cache *mortal = make_destructible();
    unsigned long pauses = port_pauses;

    kfree(kmalloc_nowait(10000));
    port_leave_pages(0);
    CHECK(ksize(kmalloc_nowait(100)) == 128 && kmem_cache_alloc_nowait(mortal));
    CHECK(!kmem_cache_alloc_nowait(other) && !kmalloc_nowait(10000) && !kmalloc_nowait(0));
    CHECK(port_pauses == pauses && destructed == 0);
    CHECK(kmem_cache_alloc(other) && destructed > 0);
}

static struct kmem_cache *busy;

// As another hart would, while the reaper runs the destructors.
static void use_the_cache_again(void *object)
{
    (void)object;
    if (++destructed < 1000)
        kmem_cache_free(busy, kmem_cache_alloc(busy));
}

TEST(a_reap_ends_though_slabs_are_made_as_fast_as_it_destructs_them)
{
    busy = make_tended(MP2_SLAB_SIZE - sizeof(void *), 0, NULL, use_the_cache_again);
    kmem_cache_free(busy, kmem_cache_alloc(busy));
    kmem_cache_reap();
    CHECK(destructed >= 1 && destructed <= 3);
}

static unsigned depth, deepest, nulls;

static void allocate_while_destructing(void *object)
{
    (void)object;
    destructed++;
    deepest = ++depth > deepest ? depth : deepest;

    // It asks for more than there can ever be, so each call finds memory out.
    nulls += !kmalloc((size_t)1000 * MP2_SLAB_SIZE);
    depth--;
}

static struct kmem_cache *scratch;

// The only pages that `scratch` can get are those of 200 slabs with this destructor.
static void make_slabs_to_destruct(void (*destruct)(void *))
{
    scratch = make_cache(MP2_SLAB_SIZE, 0);
    burst(make_tended(MP2_SLAB_SIZE, 0, NULL, destruct), 0, 0, 200);
    port_leave_pages(0);
}

TEST(a_destructor_that_allocates_in_a_shortage_does_not_nest_deeply)
{
    make_slabs_to_destruct(allocate_while_destructing);
    CHECK(kmem_cache_alloc(scratch));
    CHECK(destructed == 200 && nulls == 200 && deepest <= 8);
}

// While hart 0 is in its first destructor, hart 1 needs the pages of all the other slabs.
static void let_another_hart_allocate(void *object)
{
    (void)object;
    if (destructed++ > 0)
        return;
    take(scratch, 1, 198);
    port_move_to(0);
}

TEST(no_allocation_fails_while_another_hart_runs_destructors)
{
    make_slabs_to_destruct(let_another_hart_allocate);
    CHECK(kmem_cache_alloc(scratch) && kmem_cache_alloc(scratch) && !kmem_cache_alloc(scratch));
}

TEST(no_free_runs_a_destructor)
{
    unsigned flags = EACH(0, KMEM_NO_DEPOT, KMEM_LOCKED);
    struct kmem_cache *cache = make_tended(2048, flags, NULL, count_destruction);

    burst(cache, 0, EACH(0, 1), SLAB_DEPOT_BYTES / 2048 + 1000);
    CHECK(destructed == 0 && kmem_cache_shrink(cache) * 2 == (size_t)destructed);
    CHECK(kmem_cache_pages(cache) == 0);
}

// For a port whose trims cannot run destructors.
TEST(a_caches_own_allocations_run_the_destructors_that_are_due)
{
    struct kmem_cache *cache = make_destructible();

    burst(cache, 0, 0, 3000);
    port_holds_lock = true;
    CHECK(kmem_trim() && kmem_trim() && destructed == 0);
    port_holds_lock = false;
    take(cache, 0, 200);
    CHECK(destructed > 0);
}

static void make_another(const struct kmem_cache_stats *stats, void *visits)
{
    CHECK(!port_is_guarded());
    if (++*(int *)visits < 3)
        make_cache(stats->object_size, 0);
}

// A walk that started again for each cache would read them 500,000 times.
TEST(a_listing_goes_on_from_the_cache_that_it_has_reached)
{
    static struct kmem_report report;
    struct kmem_cache *oldest = make_cache(64, 0);
    unsigned count = 2;

    for (int i = 1; i < 1000; i++)
        make_cache(64, 0);
    CHECK(kmem_report_next(&report, false) && kmem_report_next(&report, false));
    ASAN_POISON_MEMORY_REGION(&oldest->serial, sizeof(oldest->serial));
    while (kmem_report_next(&report, false))
        count++;
    CHECK(count == 1000);
}

TEST(a_visitor_may_use_the_allocator)
{
    int visits = 0;

    make_cache(64, 0);
    kmem_for_each_cache(make_another, &visits);
    CHECK(visits == 3);
}
