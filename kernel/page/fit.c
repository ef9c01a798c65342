// The address-ordered free list under first fit and best fit.
#include "kernel/page/fit.h"

struct list_head fit_blocks = LIST_HEAD_INIT(fit_blocks);

static size_t free_count;
static struct page *memory_start;
static struct page *memory_end;

// The block that was freed last, or the list's head. The next search for a place starts here: a
// process that exits frees pages that lie close together, and would walk the whole list for each.
static struct list_head *last_freed = &fit_blocks;

static struct page *block_of(struct list_head *link)
{
    return list_entry(link, struct page, link);
}

void fit_init(void)
{
    list_init(&fit_blocks);
    last_freed = &fit_blocks;
    free_count = 0;
    memory_start = NULL;
    memory_end = NULL;
}

void fit_init_memmap(struct page *base, size_t n)
{
    if (!memory_start)
        memory_start = base;
    memory_end = base + n;
    fit_free_pages(base, n);
}

static void remove_block(struct page *block)
{
    if (last_freed == &block->link)
        last_freed = block->link.prev;
    list_del(&block->link);
    block->free_block = 0;
}

struct page *fit_take(struct page *block, size_t n)
{
    if (block->free_block > n) {
        struct page *rest = block + n;

        rest->free_block = block->free_block - (uint32_t)n;
        list_add(&rest->link, &block->link);
    }
    remove_block(block);
    free_count -= n;
    return block;
}

// The last free block below `page`, or the list's head if there is none.
static struct list_head *link_below(const struct page *page)
{
    struct list_head *link = last_freed;

    while (link != &fit_blocks && block_of(link) > page)
        link = link->prev;
    while (link->next != &fit_blocks && block_of(link->next) < page)
        link = link->next;
    return link;
}

static void merge_with_next(struct list_head *link)
{
    if (link == &fit_blocks || link->next == &fit_blocks)
        return;

    struct page *block = block_of(link);
    struct page *next = block_of(link->next);

    if (block + block->free_block == next) {
        block->free_block += next->free_block;
        remove_block(next);
    }
}

void fit_free_pages(struct page *base, size_t n)
{
    if (n == 0)
        return;

    struct list_head *below = link_below(base);

    base->free_block = (uint32_t)n;
    list_add(&base->link, below);
    last_freed = &base->link;
    free_count += n;
    merge_with_next(&base->link);
    merge_with_next(below);
}

size_t fit_nr_free_pages(void)
{
    return free_count;
}

static bool is_managed(const struct page *page)
{
    uintptr_t offset = (uintptr_t)page - (uintptr_t)memory_start;

    return offset < (uintptr_t)memory_end - (uintptr_t)memory_start && offset % sizeof(*page) == 0;
}

// `previous_end` is where the block before this one ends, or NULL.
static const char *check_block(const struct page *block, const struct page *previous_end)
{
    if (!is_managed(block))
        return "the free list leads outside memory";
    if (previous_end && block < previous_end)
        return "free blocks overlap or are out of address order";
    if (block == previous_end)
        return "neighbouring free blocks are not merged";
    if (block->free_block == 0)
        return "a free block has no pages";
    if (block->free_block > (size_t)(memory_end - block))
        return "a free block runs past the end of memory";
    for (size_t i = 1; i < block->free_block; i++) {
        if (block[i].free_block)
            return "a free block starts inside another";
    }
    return NULL;
}

// Follows no link before it is known to be good. Addresses must rise, so a cycle ends the walk too.
const char *fit_check(void)
{
    const struct page *previous_end = NULL;
    struct list_head *link = &fit_blocks;
    bool saw_last_freed = last_freed == link;
    size_t listed = 0;

    for (; link->next != &fit_blocks; link = link->next) {
        struct page *block = block_of(link->next);
        const char *problem = check_block(block, previous_end);

        if (problem)
            return problem;
        if (block->link.prev != link)
            return "a free block's back link is wrong";
        saw_last_freed |= last_freed == &block->link;
        listed += block->free_block;
        previous_end = block + block->free_block;
    }
    if (fit_blocks.prev != link)
        return "the free list's back link is wrong";
    if (listed != free_count)
        return "the free blocks do not add up to the free count";
    return saw_last_freed ? NULL : "the block that was freed last is not on the free list";
}

void fit_for_each_free_block(void (*visit)(struct page *base, size_t n, void *arg), void *arg)
{
    struct page *block;

    list_for_each_entry (block, &fit_blocks, link)
        visit(block, block->free_block, arg);
}
