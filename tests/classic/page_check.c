// Corrupts a page manager in each of several ways, and requires that its check() object.
// usage: page_check MANAGER
#include <string.h>

#include "kernel/page/pmm.h"
#include "tests/classic/common.h"

#define PAGE_COUNT 64

static const struct pmm_manager *manager;
static struct page memory[PAGE_COUNT + 1]; // the last is not given to the manager

// Three free blocks of eight pages, none the neighbour or buddy of another.
static struct page *const low = &memory[8];
static struct page *const middle = &memory[24];
static struct page *const high = &memory[48];

static void set_up(void)
{
    memset(memory, 0, sizeof(memory));
    manager->init();
    manager->init_memmap(memory, PAGE_COUNT);
    REQUIRE(manager->alloc_pages(PAGE_COUNT) == memory);
    manager->free_pages(low, 8);
    manager->free_pages(middle, 8);
    manager->free_pages(high, 8);
    require_no_problem(manager->check());
}

static void no_length(void)
{
    middle->free_block = 0;
}

static void too_short(void)
{
    middle->free_block = 4;
}

static void overlap(void)
{
    low->free_block = 32;
}

static void past_the_end(void)
{
    high->free_block = 32;
}

static void lost_block(void)
{
    list_del(&middle->link);
}

static void back_link(void)
{
    middle->link.prev = &middle->link;
}

static void cycle(void)
{
    middle->link.next = &middle->link;
}

static void foreign_block(void)
{
    memory[PAGE_COUNT].free_block = 8;
    list_add(&memory[PAGE_COUNT].link, &high->link);
}

static void unmerged(void)
{
    high[8].free_block = 8;
    list_add(&high[8].link, &high->link);
}

static void double_free(void)
{
    manager->free_pages(middle + 3, 1);
}

static const struct {
    const char *name;
    void (*apply)(void);
} corruptions[] = {
    {"no length", no_length},   {"too short", too_short},
    {"overlap", overlap},       {"past the end", past_the_end},
    {"lost block", lost_block}, {"back link", back_link},
    {"cycle", cycle},           {"foreign block", foreign_block},
    {"unmerged", unmerged},     {"double free", double_free},
};

int main(int argc, char *argv[])
{
    REQUIRE(argc == 2);
    manager = pmm_find(argv[1]);
    REQUIRE(manager);
    for (size_t i = 0; i < sizeof(corruptions) / sizeof(corruptions[0]); i++) {
        set_up();
        corruptions[i].apply();
        require_caught(corruptions[i].name, manager->check());
    }
    return 0;
}
