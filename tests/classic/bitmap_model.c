// Holds the bitmap slab against a model that keeps a flag for each object.
// usage: bitmap_model SEEDS
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/bitmap/bitmap_slab.h"
#include "kernel/page/page.h"
#include "tests/slab/check.h"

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
    CHECK(count == 1);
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

    CHECK(!object == !page);
    if (!page)
        return false;
    if (!page->base)
        page->base = newest_page;
    while (page->live[slot])
        slot++;
    CHECK(object == page->base + slot * class_size);
    CHECK(is_filled(object, 0, class_size));
    page->live[slot] = true;
    page->used++;
    live[live_count] = (struct live_object){object, size, (char)(1 + pick(100))};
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
    CHECK(is_filled(victim.object, victim.fill, victim.size));
    CHECK(!bitmap_slab_free(&slab, victim.object + 4, victim.size));
    CHECK(!bitmap_slab_free(&slab, victim.object, victim.size > 8 ? 8 : 16));
    CHECK(bitmap_slab_free(&slab, victim.object, victim.size));
    CHECK(!bitmap_slab_free(&slab, victim.object, victim.size));
    page->live[offset / (8 << class_index)] = false;
    if (--page->used == 0 && page != model[class_index])
        page->base = NULL;
    else
        CHECK(is_filled(victim.object, BITMAP_JUNK, 8 << class_index));
}

static void compare(void)
{
    struct bitmap_info info;
    size_t all_pages = 0, set_bits = 0;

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
        CHECK(row->size == 8U << i && row->pages == pages && row->used_objects == used);
        CHECK(row->free_objects == pages * per_page - used);
        for (unsigned bit = 0; bit < BITMAP_SHOWN_BITS; bit++)
            CHECK((row->first_bits >> bit & 1) == model[i][bit / per_page].live[bit % per_page]);
        all_pages += pages;
    }
    CHECK(pages_out == all_pages && slab.page_count == all_pages);
    for (int word = 0; word < BITMAP_BITS / 64; word++)
        set_bits += __builtin_popcountl(slab.bits[word]);
    CHECK(set_bits == live_count);
}

static void release_all(void)
{
    compare();
    while (live_count > 0)
        release(pick(live_count));
    compare();
    CHECK(pages_out <= BITMAP_CLASSES);
    bitmap_slab_clear(&slab);
    memset(model, 0, sizeof(model));
    CHECK(pages_out == 0);
}

static void random_run(unsigned seed)
{
    fprintf(stderr, "seed %u\n", seed);
    pick_seed(seed);
    for (int step = 0; step < STEPS; step++) {
        bool filling = step / 2000 % 2 == 0;

        memory_is_out = pick(20) == 0;
        if (live_count == 0 || pick(8) < (filling ? 7 : 2))
            allocate(1 + (int)pick(8 << pick(BITMAP_CLASSES)));
        else
            release(pick(live_count));
        if (step % 500 == 0)
            compare();
    }
    memory_is_out = false;
    release_all();
}

static void limits(void)
{
    CHECK(!bitmap_slab_alloc(&slab, 0) && !bitmap_slab_alloc(&slab, INT32_MIN));
    CHECK(!bitmap_slab_alloc(&slab, 2049) && !bitmap_slab_alloc(&slab, INT32_MAX));
    CHECK(!bitmap_slab_free(&slab, NULL, 8) && !bitmap_slab_free(&slab, &slab, 0));
    for (int size = 8; size <= 2048; size *= 2) {
        while (allocate(size))
            continue;
        CHECK(live_count == 100UL * BITMAP_PAGE_SIZE / size);
        release_all();
    }
}

int main(int argc, char *argv[])
{
    CHECK(argc == 2);
    limits();
    for (unsigned seed = 1; seed <= number_from(argv[1]); seed++)
        random_run(seed);
    return 0;
}
