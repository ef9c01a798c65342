// Holds the bitmap slab against a model that keeps a flag for each object, and then corrupts it
// to see its check object.
// usage: bitmap_model SEEDS
#include <string.h>

#include "kernel/bitmap/bitmap_slab.h"
#include "kernel/page/page.h"
#include "tests/classic/common.h"

#define MOST_PER_PAGE (BITMAP_PAGE_SIZE / BITMAP_MIN_SIZE)
#define STEPS         6000

struct model_page {
    char *base;
    int used;
    bool live[MOST_PER_PAGE];
};

struct live_object {
    char *object;
    int size;
    char fill;
};

static struct bitmap_slab slab;
static struct model_page model[BITMAP_CLASSES][BITMAP_MAX_PAGES];
static struct live_object live[BITMAP_MAX_PAGES * MOST_PER_PAGE];
static size_t live_count;

// Each page is a block of the host's heap, so the sanitizer sees any use of one that went back.
static size_t pages_out;
static char *newest_page;
static bool memory_is_out;

void *page_alloc(size_t count)
{
    REQUIRE(count == 1);
    if (memory_is_out)
        return NULL;
    pages_out++;
    newest_page = aligned_alloc(BITMAP_PAGE_SIZE, BITMAP_PAGE_SIZE);
    return memset(newest_page, 0xee, BITMAP_PAGE_SIZE);
}

void page_free(void *pages, size_t count)
{
    pages_out -= count;
    free(pages);
}

static int class_for(int size)
{
    return size <= 8 ? 0 : 1 + class_for((size + 1) / 2);
}

static void require_filled(const char *object, int size, char byte)
{
    REQUIRE(object[0] == byte && memcmp(object, object + 1, size - 1) == 0);
}

// The lowest page with room, or else the lowest unused place, or else NULL.
static struct model_page *expected_page(int class_index)
{
    struct model_page *unused = NULL;

    for (struct model_page *page = model[class_index]; page < model[class_index + 1]; page++) {
        if (page->base && page->used < MOST_PER_PAGE >> class_index)
            return page;
        if (!page->base && !unused)
            unused = page;
    }
    return memory_is_out ? NULL : unused;
}

static bool allocate(int size)
{
    size_t class_size = 8UL << class_for(size);
    struct model_page *page = expected_page(class_for(size));
    char *object = bitmap_slab_alloc(&slab, size);
    size_t slot = 0;

    REQUIRE(!object == !page);
    if (!page)
        return false;
    if (!page->base)
        page->base = newest_page;
    while (page->live[slot])
        slot++;
    REQUIRE(object == page->base + slot * class_size);
    require_filled(object, (int)class_size, 0);
    page->live[slot] = true;
    page->used++;
    live[live_count] = (struct live_object){object, size, (char)(1 + random_below(100))};
    memset(object, live[live_count++].fill, size);
    return true;
}

static void release(size_t index)
{
    struct live_object victim = live[index];
    int class_index = class_for(victim.size);
    size_t offset = (uintptr_t)victim.object % BITMAP_PAGE_SIZE;
    struct model_page *page = model[class_index];

    live[index] = live[--live_count];
    while (page->base != victim.object - offset)
        page++;
    require_filled(victim.object, victim.size, victim.fill);
    REQUIRE(!bitmap_slab_free(&slab, victim.object + 4, victim.size));
    REQUIRE(!bitmap_slab_free(&slab, victim.object, victim.size > 8 ? 8 : 16));
    REQUIRE(bitmap_slab_free(&slab, victim.object, victim.size));
    REQUIRE(!bitmap_slab_free(&slab, victim.object, victim.size));
    page->live[offset / (8 << class_index)] = false;
    if (--page->used == 0 && page != model[class_index])
        page->base = NULL;
    else
        require_filled(victim.object, 8 << class_index, BITMAP_JUNK);
}

static void compare(void)
{
    struct bitmap_info info;
    size_t all_pages = 0;

    require_no_problem(bitmap_slab_check(&slab));
    bitmap_slab_describe(&slab, &info);
    for (int i = 0; i < BITMAP_CLASSES; i++) {
        const struct bitmap_class_info *row = &info.classes[i];
        unsigned per_page = MOST_PER_PAGE >> i;
        unsigned pages = 0;
        unsigned used = 0;

        for (int place = 0; place < BITMAP_MAX_PAGES; place++) {
            pages += model[i][place].base != NULL;
            used += model[i][place].used;
        }
        REQUIRE(row->size == 8U << i && row->pages == pages && row->used_objects == used);
        REQUIRE(row->free_objects == pages * per_page - used);
        for (unsigned bit = 0; bit < BITMAP_SHOWN_BITS; bit++)
            REQUIRE((row->first_bits >> bit & 1) == model[i][bit / per_page].live[bit % per_page]);
        all_pages += pages;
    }
    REQUIRE(pages_out == all_pages && slab.page_count == all_pages);
}

static void release_all(void)
{
    compare();
    while (live_count > 0)
        release(random_below(live_count));
    compare();
    REQUIRE(pages_out <= BITMAP_CLASSES);
    bitmap_slab_clear(&slab);
    memset(model, 0, sizeof(model));
    REQUIRE(pages_out == 0);
}

static void random_run(unsigned seed)
{
    use_seed(seed);
    for (int step = 0; step < STEPS; step++) {
        bool filling = step / 2000 % 2 == 0;

        memory_is_out = random_below(20) == 0;
        if (live_count == 0 || random_below(8) < (filling ? 7 : 2))
            allocate(1 + (int)random_below(8 << random_below(BITMAP_CLASSES)));
        else
            release(random_below(live_count));
        if (step % 500 == 0)
            compare();
    }
    memory_is_out = false;
    release_all();
}

static void limits(void)
{
    REQUIRE(!bitmap_slab_alloc(&slab, 0) && !bitmap_slab_alloc(&slab, INT32_MIN));
    REQUIRE(!bitmap_slab_alloc(&slab, 2049) && !bitmap_slab_alloc(&slab, INT32_MAX));
    REQUIRE(!bitmap_slab_free(&slab, NULL, 8) && !bitmap_slab_free(&slab, &slab, 0));
    for (int size = 8; size <= 2048; size *= 2) {
        while (allocate(size))
            continue;
        REQUIRE(live_count == 100UL * BITMAP_PAGE_SIZE / size);
        release_all();
    }
}

// The class of 2048 bytes holds a full page and a half-full one.
static void corruptions(void)
{
    static struct bitmap_slab good;
    struct bitmap_class *class = &slab.classes[BITMAP_CLASSES - 1];

    for (int i = 0; i < 3; i++)
        allocate(2048);
    good = slab;
    slab.bits[0] = 1;
    require_caught("stray bit", bitmap_slab_check(&slab));
    slab = good;
    class->pages[1] = NULL;
    require_caught("lost page", bitmap_slab_check(&slab));
    slab = good;
    class->pages[5] = newest_page;
    require_caught("kept page", bitmap_slab_check(&slab));
    slab = good;
    class->page_count++;
    require_caught("page count", bitmap_slab_check(&slab));
    slab = good;
    class->used--;
    require_caught("object count", bitmap_slab_check(&slab));
    slab = good;
    slab.page_count--;
    require_caught("total", bitmap_slab_check(&slab));
    slab = good;
    release_all();
}

int main(int argc, char *argv[])
{
    REQUIRE(argc == 2);
    limits();
    corruptions();
    for (unsigned seed = 1; seed <= strtoul(argv[1], NULL, 10); seed++)
        random_run(seed);
    return 0;
}
