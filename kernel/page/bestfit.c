// Best fit: the smallest free block that is large enough, and the lowest of those. It cuts a large
// block only when it must, and pays with a walk of the whole list unless a block fits exactly.
#include "kernel/page/fit.h"

static inline struct page_run best_fit_take_pages(struct zone *zone, size_t least, size_t most)
{
    struct page *block;
    struct page *best = NULL;

    list_for_each_entry (block, fit_blocks(zone), link) {
        if (block->free_block == least)
            return fit_take(zone, block, most);
        if (block->free_block > least && (!best || block->free_block < best->free_block))
            best = block;
    }
    return best ? fit_take(zone, best, most) : (struct page_run){NULL, 0};
}

static struct page *best_fit_alloc_pages(size_t n)
{
    return zones_alloc(best_fit_take_pages, n);
}

const struct pmm_manager best_fit_manager = {
    .name = "bestfit",
    .init = zones_init,
    .init_memmap = fit_init_memmap,
    .alloc_pages = best_fit_alloc_pages,
    .free_pages = fit_free_pages,
    .nr_free_pages = zones_free_count,
    .check = fit_check,
    .for_each_free_block = zones_for_each_free_block,
    .take_pages = best_fit_take_pages,
};
