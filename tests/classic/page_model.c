// Holds a page manager against a model that keeps a byte for each page, and then corrupts it to see
// its check() object.
// usage: page_model MANAGER SEEDS
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/page/zone.h"
#include "tests/slab/check.h"

#define MAX_PAGES 1500
#define STEPS     1500

enum state {
    RESERVED,
    FREE,
    TAKEN,
};

static const struct pmm_manager *manager;
static struct page *pages; // exactly page_count of them, so that a step outside is caught
static size_t page_count;
static unsigned char model[MAX_PAGES];

// How many pages from `first` on are in `state`.
static size_t run_length(size_t first, enum state state)
{
    size_t end = first;

    while (end < page_count && model[end] == state)
        end++;
    return end - first;
}

// Where first fit or best fit must put `n` pages; page_count if nowhere.
static size_t place_of_fit(size_t n)
{
    size_t place = page_count;
    size_t least = SIZE_MAX;

    for (size_t first = 0, length; first < page_count; first += length + 1) {
        length = run_length(first, FREE);
        if (length >= n && manager == &first_fit_manager)
            return first;
        if (length >= n && length < least) {
            least = length;
            place = first;
        }
    }
    return place;
}

// Buddy may choose any free, aligned power of two that holds `n`, and must if there is one.
static void check_buddy_place(size_t place, size_t n)
{
    size_t size = 1;

    while (size < n)
        size *= 2;
    if (place < page_count) {
        CHECK(place % size == 0 && run_length(place, FREE) >= size);
        return;
    }
    for (size_t first = 0; first < page_count; first += size)
        CHECK(run_length(first, FREE) < size);
}

static void allocate(size_t n)
{
    struct page *block = manager->alloc_pages(n);
    size_t place = block ? (size_t)(block - pages) : page_count;

    if (manager == &buddy_manager)
        check_buddy_place(place, n);
    else
        CHECK(place == place_of_fit(n));
    for (size_t i = 0; block && i < n; i++) {
        CHECK(model[place + i] == FREE && block[i].free_block == 0);
        model[place + i] = TAKEN;
        memset(&block[i].link, 0xee, sizeof(block[i].link)); // it is no longer the manager's
    }
}

// Frees up to `most` taken pages from `first` on, whichever blocks they came in.
static void release(size_t first, size_t most)
{
    size_t length = run_length(first, TAKEN);
    size_t n = length < most ? length : most;

    if (n > 0)
        manager->free_pages(&pages[first], n);
    memset(&model[first], FREE, n);
}

struct census {
    unsigned char listed[MAX_PAGES];
    size_t block_length[MAX_PAGES]; // by first page
};

static void count_block(struct page *base, size_t n, void *arg)
{
    struct census *census = arg;

    census->block_length[base - pages] = n;
    for (size_t i = 0; i < n; i++)
        census->listed[base - pages + i]++;
}

// The manager lists each free page once, and no other.
static void compare(struct census *census)
{
    const char *problem = manager->check();
    size_t free_count = 0;

    if (problem)
        fail("check() says: %s", problem);
    memset(census, 0, sizeof(*census));
    manager->for_each_free_block(count_block, census);
    for (size_t i = 0; i < page_count; i++) {
        CHECK(census->listed[i] == (model[i] == FREE));
        free_count += model[i] == FREE;
    }
    CHECK(manager->nr_free_pages() == free_count);
}

// With `pieces`, memory comes in several ranges, some touching and some with holes between.
static void make_memory(size_t count, bool pieces)
{
    free(pages);
    page_count = count;
    pages = calloc(count, sizeof(*pages));
    memset(model, RESERVED, sizeof(model));
    manager->init();
    CHECK(manager->nr_free_pages() == 0 && !manager->alloc_pages(1) && !manager->check());
    for (size_t first = 0; first < count;) {
        size_t n = pieces ? 1 + pick(count - first) : count;

        manager->init_memmap(&pages[first], n);
        memset(&model[first], FREE, n);
        first += n + pick(2) * pick(9);
    }
}

static void random_run(unsigned seed)
{
    static struct census at_start;
    static struct census now;

    fprintf(stderr, "seed %u\n", seed);
    pick_seed(seed);
    make_memory(1 + pick(seed % 4 == 0 ? 20 : MAX_PAGES), seed % 2);
    compare(&at_start);
    for (int step = 0; step < STEPS; step++) {
        size_t n = 1 + pick((size_t)1 << pick(9));
        bool filling = step / 250 % 2 == 0;

        if (pick(4) < (filling ? 3 : 1))
            allocate(n);
        else
            release(pick(page_count), n);
        compare(&now);
    }
    for (size_t first = 0; first < page_count; first++)
        release(first, 1 + pick(40));
    compare(&now);
    for (size_t i = 0; i < page_count; i++) // everything has merged back
        CHECK(now.block_length[i] == at_start.block_length[i]);
}

static void edge_cases(void)
{
    static struct census census;

    make_memory(1000, false);
    CHECK(!manager->alloc_pages(0) && !manager->alloc_pages(1001));
    CHECK(!manager->alloc_pages(((size_t)1 << 32) + 1) && !manager->alloc_pages(SIZE_MAX));
    allocate(500);
    CHECK(manager->nr_free_pages() == 500);
    release(0, 250);
    compare(&census);
    release(250, 250);
    compare(&census);
    for (int i = 0; i < 1001; i++)
        allocate(1);
    CHECK(manager->nr_free_pages() == 0);
    release(0, 1000);
    compare(&census);
}

// Three free blocks of eight pages, none the neighbour or buddy of another.
static void make_three_blocks(void)
{
    make_memory(64, false);
    allocate(64);
    release(8, 8);
    release(24, 8);
    release(48, 8);
    CHECK(!manager->check());
}

static void expect_problem(const char *words)
{
    const char *problem = manager->check();

    if (!problem || !strstr(problem, words))
        fail("check() should say '%s', but says: %s", words, problem ? problem : "nothing");
    make_three_blocks();
}

static void corruptions(void)
{
    static struct page foreign = {.free_block = 8};

    make_three_blocks();
    pages[24].free_block = 0;
    expect_problem("no pages");
    pages[24].free_block = 4;
    expect_problem("count");
    pages[8].free_block = 32;
    expect_problem("overlap");
    pages[48].free_block = 32;
    expect_problem("past the end");
    list_del(&pages[24].link);
    expect_problem("count");
    pages[24].link.prev = &pages[24].link;
    expect_problem("back link");
    pages[24].link.next = &pages[24].link;
    expect_problem("back link");
    list_add(&foreign.link, &pages[48].link);
    expect_problem("outside");
    manager->free_pages(&pages[27], 1); // a second time
    expect_problem("overlap");

    pages[56].free_block = 8;
    list_add(&pages[56].link, &pages[48].link);
    zones[0].free_count += 8;
    expect_problem("not merged");
}

int main(int argc, char *argv[])
{
    CHECK(argc == 3);
    manager = pmm_find(argv[1]);
    CHECK(manager && strcmp(manager->name, argv[1]) == 0);
    CHECK(!pmm_find("") && !pmm_find("best") && !pmm_find("buddy2"));
    edge_cases();
    corruptions();
    for (unsigned seed = 1; seed <= number_from(argv[2]); seed++)
        random_run(seed);
    return 0;
}
