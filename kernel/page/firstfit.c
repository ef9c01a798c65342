// First fit: the lowest free block that is large enough. Small blocks gather at the low end of
// memory, where they are quick to reuse and slow to walk past, and the high end stays whole.
#include "kernel/page/fit.h"

static inline struct page_run first_fit_take_pages(struct zone *zone, size_t least, size_t most)
{
    struct page *block;

    list_for_each_entry (block, fit_blocks(zone), link) {
        if (block->free_block >= least)
            return fit_take(zone, block, most);
    }
    return (struct page_run){NULL, 0};
}

static struct page *first_fit_alloc_pages(size_t n)
{
    return zones_alloc(first_fit_take_pages, n);
}

const struct pmm_manager first_fit_manager = {
    .name = "firstfit",
    .init = zones_init,
    .init_memmap = fit_init_memmap,
    .alloc_pages = first_fit_alloc_pages,
    .free_pages = fit_free_pages,
    .nr_free_pages = zones_free_count,
    .check = fit_check,
    .for_each_free_block = zones_for_each_free_block,
    .take_pages = first_fit_take_pages,
};
