// Caches that have their own source of pages.

#include "tests/slab/directed/directed.h"

#define POOL_PAGES 4

struct pool {
    size_t count;
    void *pages[POOL_PAGES];
};

static void *pool_take(void *arg, unsigned long count)
{
    struct pool *pool = arg;

    CHECK(count == 1);
    return pool->count ? pool->pages[--pool->count] : NULL;
}

static void pool_give(void *arg, void *pages, unsigned long count)
{
    struct pool *pool = arg;

    CHECK(count == 1 && pool->count < POOL_PAGES);
    pool->pages[pool->count++] = pages;
}

static struct pool pool;
static const struct kmem_page_source source = {pool_take, pool_give, &pool};

static struct kmem_cache *make_pooled(size_t size, unsigned flags)
{
    struct kmem_cache_options options = {.flags = flags};

    return kmem_cache_create_from("dma", size, &options, &source);
}

// Returns the block that the pool's pages are in, after its first.
static char *fill_pool(void)
{
    char *block = kmalloc((1UL + POOL_PAGES) * MP2_SLAB_SIZE);

    for (pool.count = 0; pool.count < POOL_PAGES; pool.count++)
        pool.pages[pool.count] = block + (1 + pool.count) * MP2_SLAB_SIZE;
    return block;
}

TEST(a_cache_with_a_source_uses_all_of_it_and_nothing_else)
{
    struct kmem_cache *cache = make_pooled(504, EACH(0, KMEM_LOCKED));
    char *block = fill_pool(), *start = block + MP2_SLAB_SIZE;

    for (size_t i = 0; i < POOL_PAGES * 8; i++) {
        port_move_to(pick(HARTS));
        objects[i] = kmem_cache_alloc(cache);
        CHECK(AT(objects[i]) - AT(start) < POOL_PAGES * MP2_SLAB_SIZE);
    }
    CHECK(!kmem_cache_alloc(cache) && kmem_cache_check(cache) == 0);
    give(cache, 0, POOL_PAGES * 8);
    kmem_cache_destroy(cache);
    kfree(block);
    CHECK(pool.count == POOL_PAGES && port_pages_used() == 0);
}

TEST(an_empty_source_disturbs_no_other_cache_and_pauses_nobody)
{
    struct kmem_cache *other = make_cache(504, 0);
    struct kmem_cache *cache = make_pooled(2048, EACH(0, KMEM_LOCKED));

    fill_pool();
    burst(other, 0, 1, 2000);

    size_t kept = kmem_cache_pages(other);

    take(cache, 0, 2 * POOL_PAGES);

    unsigned long pauses = port_pauses;

    for (unsigned call = 0; call < 100; call++) {
        port_move_to(call % HARTS);
        CHECK(!kmem_cache_alloc(cache));
    }
    CHECK(port_pauses <= pauses + 1); // hart 0 might have kept some
    CHECK(kmem_cache_pages(other) == kept && stats_of(other).harts[1].magazine_count > 0);
}

TEST(an_empty_source_ends_its_caches_quarantine)
{
    struct kmem_cache *cache = make_pooled(3000, KMEM_DEBUG | KMEM_ONE_PAGE);

    fill_pool();
    for (int round = 0; round < 3; round++)
        burst(cache, 0, 0, POOL_PAGES);
}

TEST(caches_that_share_a_source_give_way_to_each_other)
{
    struct kmem_cache *first = make_pooled(2048, 0);
    struct kmem_cache *second = make_pooled(1024, 0);

    fill_pool();
    burst(first, 0, 0, 2 * POOL_PAGES);
    burst(second, 0, 1, 4 * POOL_PAGES);
    take(first, 2, 2 * POOL_PAGES);
}

// Such a cache has no object in its own page, and so no bits for one.
TEST(a_pointer_into_the_page_of_a_cache_with_a_source_is_no_object)
{
    struct kmem_cache *cache = make_pooled(8, 0);

    port_expects_reports = true;
    for (size_t offset = 0; offset < MP2_SLAB_SIZE; offset += 8) {
        kmem_cache_free(cache, (char *)cache + offset);
        kmem_trim();
        expect_text(take_output(), "free of a pointer to no object");
    }
    CHECK(kmem_cache_check(cache) == 0);
}

TEST(a_bad_source_is_reported)
{
    static _Alignas(MP2_SLAB_SIZE) char outside[MP2_SLAB_SIZE];
    struct kmem_cache *cache = make_pooled(504, 0);

    port_expects_reports = true;
    pool = (struct pool){1, {outside}};
    CHECK(!kmem_cache_alloc(cache) && pool.count == 1);
    expect_text(take_output(), "its source gave pages that");
    pool = (struct pool){1, {kmalloc(MP2_SLAB_SIZE)}};
    CHECK(!kmem_cache_alloc(cache) && ksize(pool.pages[0]) == MP2_SLAB_SIZE);
    expect_text(take_output(), "or that begin a block of kmalloc's");
    CHECK(!kmem_cache_create_from("dma", 504, NULL, &(struct kmem_page_source){0}));
    expect_text(take_output(), "its source of pages lacks a function");
}
