// A pmm_manager made fit for many harts: a lock around each zone, and in front of them, for each
// hart, a short stack of single pages and one run from which it cuts small blocks. A hart gets
// pages from its own node while that has any, and then from the nearest that has. A freed page
// goes back to the node that it came from.
#pragma once

#include "kernel/page/pmm.h"

#define POOL_HART_PAGES 32 // the most that a hart keeps on its stack, and again in its run

struct extent {
    char *start;
    size_t count;
};

// Holds only pages of the hart's nearest pool.
struct page_stack {
    _Alignas(64) size_t count;
    size_t unchecked_room; // a free pushes without asking whose page it is, up to this count
    struct pool **pools;   // all of them, the nearest first, and then NULL
    struct extent run;
    char *pages[POOL_HART_PAGES];
};

extern struct page_stack pool_stacks[];

// `descriptors` is a zeroed array with an entry for each page from `memory` on. Then add the
// memory, in address order, and start.
void pool_init(const struct pmm_manager *manager, void *memory, struct page *descriptors);
void pool_add(void *pages, size_t count, unsigned node);
void pool_start(void);

struct page *pool_descriptor(const void *page);

void *pool_alloc_slow(struct page_stack *stack, size_t count);
void pool_free_slow(struct page_stack *stack, void *pages, size_t count);

// The caller of these two runs on `hart` with interrupts masked, or has paused the harts.
static inline void *pool_alloc(unsigned hart, size_t count)
{
    struct page_stack *stack = &pool_stacks[hart];

    if (__builtin_expect(count == 1 && stack->count > 0, 1))
        return stack->pages[--stack->count];
    return pool_alloc_slow(stack, count);
}

// All of the pages are on one node, as those of any one allocation are.
static inline void pool_free(unsigned hart, void *pages, size_t count)
{
    struct page_stack *stack = &pool_stacks[hart];

    if (__builtin_expect(count == 1 && stack->count < stack->unchecked_room, 1))
        stack->pages[stack->count++] = pages;
    else
        pool_free_slow(stack, pages, count);
}

// Empties every hart's stack and run into the manager. The harts are paused.
void pool_flush(void);

// These take no lock, so they are exact only while no other hart allocates or frees.
struct node_pages {
    size_t free; // those that the harts keep included
    size_t total;
};

struct node_pages pool_node_pages(unsigned node);
unsigned long pool_lock_count(void); // how often a pool's lock has been taken
