// The list of the functions that hold a debug cache's objects.

#include <string.h>

#include "tests/slab/directed/directed.h"

static struct kmem_cache *cache;
static struct kmem_holder holders[8];

// Not static, so that the port finds their names; and with no tail call, so that they are callers.
// NOLINTBEGIN(bugprone-macro-parentheses): it defines a function
#define HOLDER(name, call)                                                                         \
    __attribute__((noinline)) void *name(void)                                                     \
    {                                                                                              \
        void *volatile object = (call);                                                            \
                                                                                                   \
        return object;                                                                             \
    }
// NOLINTEND(bugprone-macro-parentheses)

HOLDER(hold_by_alloc, kmem_cache_alloc(cache))
HOLDER(hold_by_call, slab_alloc_called(cache))
HOLDER(hold_by_zalloc, slab_zalloc_called(cache))
HOLDER(hold_by_inline_zalloc, kmem_cache_zalloc(cache))
HOLDER(hold_by_nowait, kmem_cache_alloc_nowait(cache))
HOLDER(hold_by_bulk, kmem_cache_alloc_bulk(cache, 1, objects) ? objects[0] : NULL)
HOLDER(hold_by_kmalloc, kmalloc(1000))
HOLDER(hold_by_kmalloc_nowait, kmalloc_nowait(1000))
HOLDER(hold_by_kzalloc, kzalloc(100))
HOLDER(hold_by_krealloc, krealloc(kmalloc(8), 300))

static void start(void)
{
    flags_for_all = KMEM_DEBUG;
    CHECK(kmalloc_init());
    cache = make_cache(40, 0);
}

static void expect_holder(size_t row, const char *function, size_t count, size_t size)
{
    if (strcmp(holders[row].function, function) != 0)
        fail("%s's objects are put down to %s", function, holders[row].function);
    CHECK(holders[row].objects == count && holders[row].bytes == count * size);
}

#define EXPECT_HELD_BY(function, size)                                                             \
    do {                                                                                           \
        void *object = function();                                                                 \
                                                                                                   \
        CHECK(kmem_list_holders("all", false, holders, COUNT_OF(holders)) == 1);                   \
        expect_holder(0, #function, 1, size);                                                      \
        kfree(object);                                                                             \
    } while (0)

TEST(each_way_to_allocate_is_put_down_to_its_caller)
{
    start();
    EXPECT_HELD_BY(hold_by_alloc, 40);
    EXPECT_HELD_BY(hold_by_zalloc, 40);
    EXPECT_HELD_BY(hold_by_inline_zalloc, 40);
    EXPECT_HELD_BY(hold_by_nowait, 40);
    EXPECT_HELD_BY(hold_by_bulk, 40);
    EXPECT_HELD_BY(hold_by_kzalloc, 128);
    EXPECT_HELD_BY(hold_by_krealloc, 384);
#ifdef __OPTIMIZE__ // these rely on tail calls
    EXPECT_HELD_BY(hold_by_call, 40);
    EXPECT_HELD_BY(hold_by_kmalloc, 1024);
    EXPECT_HELD_BY(hold_by_kmalloc_nowait, 1024);
#endif
}

TEST(holders_are_chosen_by_name_and_by_mark_and_sorted_by_bytes)
{
    start();
    for (int i = 0; i < 200; i++)
        hold_by_alloc();
    hold_by_kzalloc();
    kmem_mark();
    for (int i = 0; i < 3; i++)
        hold_by_krealloc();
    hold_by_alloc();

    CHECK(kmem_list_holders("all", false, holders, COUNT_OF(holders)) == 3);
    expect_holder(0, "hold_by_alloc", 201, 40);
    expect_holder(1, "hold_by_krealloc", 3, 384);
    expect_holder(2, "hold_by_kzalloc", 1, 128);
    CHECK(kmem_list_holders("all", true, holders, COUNT_OF(holders)) == 2);
    expect_holder(1, "hold_by_alloc", 1, 40);
    CHECK(kmem_list_holders("kmalloc", false, holders, COUNT_OF(holders)) == 2);
    CHECK(kmem_list_holders("test", false, holders, COUNT_OF(holders)) == 1);
    CHECK(kmem_list_holders("kmalloc-8", false, holders, COUNT_OF(holders)) == 0);
    CHECK(kmem_list_holders("all", false, holders, 1) == 2);
    CHECK(kmem_list_holders("all", false, NULL, 0) == 1);

    flags_for_all = 0;
    CHECK(kmem_cache_create_with("plain", 8, NULL));
    CHECK(kmem_list_holders("plain", false, holders, COUNT_OF(holders)) == -1);
    CHECK(kmem_list_holders(NULL, false, holders, COUNT_OF(holders)) == -1);
}
