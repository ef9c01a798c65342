// The kernel's page allocator. Every call works under any spinlock and in an interrupt handler.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "kernel/page/pmm.h"
#include "kernel/types.h"

// Takes over the machine's free memory. `manager` may be NULL, for buddy.
void page_init(const char *manager);

// Beside its struct page, each page has this many zeroed bytes for whoever allocates it.
#define PAGE_OWNER_BYTES 64

// All managed memory, holes included, and the table of those bytes.
struct page_span {
    void *start;
    size_t pages;
    void *owner_table;
};

struct page_span page_span(void);

// Contiguous pages, not zeroed. Returns NULL only after every cache has given back what it can.
void *page_alloc(size_t count);
void page_free(void *pages, size_t count);

// Reference counts of single pages. A new page has none; dropping the last one frees the page.
void page_get(void *page);
void page_put(void *page);
unsigned page_references(const void *page);

// Those on the harts' lists included. Exact unless another hart is allocating.
size_t page_free_count(void);
size_t page_total_count(void);

// For tests of out-of-memory paths: while set, page_alloc() fails when `should_fail` says so.
void page_set_fault_hook(bool (*should_fail)(void));

// Pauses the harts, empties their lists, and lends the manager itself to `use`, which may call
// any of its functions but init and init_memmap, and must not otherwise allocate or take a lock.
void page_borrow_manager(void (*use)(const struct pmm_manager *, void *), void *arg);
