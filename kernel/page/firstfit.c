// First fit: the lowest free block that is large enough. Small blocks gather at the low end of
// memory, where they are quick to reuse and slow to walk past, and the high end stays whole.
#include "kernel/page/fit.h"

static struct page *first_fit_alloc_pages(size_t n)
{
    struct page *block;

    if (n == 0)
        return NULL;
    list_for_each_entry (block, &fit_blocks, link) {
        if (block->free_block >= n)
            return fit_take(block, n);
    }
    return NULL;
}

const struct pmm_manager first_fit_manager = {
    .name = "firstfit",
    .init = fit_init,
    .init_memmap = fit_init_memmap,
    .alloc_pages = first_fit_alloc_pages,
    .free_pages = fit_free_pages,
    .nr_free_pages = fit_nr_free_pages,
    .check = fit_check,
    .for_each_free_block = fit_for_each_free_block,
};
