// What first fit and best fit share: in each zone, one list of free blocks in address order, in
// which neighbours are always merged. The two differ only in which block they choose.
#pragma once

#include "kernel/page/zone.h"

static inline struct list_head *fit_blocks(struct zone *zone)
{
    return &zone->lists[0];
}

// Hands out the first `most` pages of a free block, or all of it if it is shorter.
struct page_run fit_take(struct zone *zone, struct page *block, size_t most);

// The rest of struct pmm_manager.
void fit_init_memmap(struct page *base, size_t n);
void fit_free_pages(struct page *base, size_t n);
const char *fit_check(void);
