// What first fit and best fit share: one list of free blocks in address order, in which
// neighbours are always merged. The two differ only in which block they choose.
#pragma once

#include "kernel/page/pmm.h"

// Links the first page of each free block. That page's `free_block` is the block's length.
extern struct list_head fit_blocks;

// Hands out the first `n` pages of a free block that has as many.
struct page *fit_take(struct page *block, size_t n);

// The rest of struct pmm_manager.
void fit_init(void);
void fit_init_memmap(struct page *base, size_t n);
void fit_free_pages(struct page *base, size_t n);
size_t fit_nr_free_pages(void);
const char *fit_check(void);
void fit_for_each_free_block(void (*visit)(struct page *base, size_t n, void *arg), void *arg);
