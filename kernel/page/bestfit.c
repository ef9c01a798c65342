// Best fit: the smallest free block that is large enough, and the lowest of those. It cuts a large
// block only when it must, and pays with a walk of the whole list unless a block fits exactly.
#include "kernel/page/fit.h"

static struct page *best_fit_alloc_pages(size_t n)
{
    struct page *block;
    struct page *best = NULL;

    if (n == 0)
        return NULL;
    list_for_each_entry (block, &fit_blocks, link) {
        if (block->free_block == n)
            return fit_take(block, n);
        if (block->free_block > n && (!best || block->free_block < best->free_block))
            best = block;
    }
    return best ? fit_take(best, n) : NULL;
}

const struct pmm_manager best_fit_manager = {
    .name = "bestfit",
    .init = fit_init,
    .init_memmap = fit_init_memmap,
    .alloc_pages = best_fit_alloc_pages,
    .free_pages = fit_free_pages,
    .nr_free_pages = fit_nr_free_pages,
    .check = fit_check,
    .for_each_free_block = fit_for_each_free_block,
};
