// A pmm_manager made fit for many harts: a lock around it, and in front of it a short stack of
// single pages for each hart. It needs only the port's lock, so the host library uses it too.
#pragma once

#include "kernel/page/pmm.h"

// The most pages that a hart keeps.
#ifndef POOL_HART_PAGES
#define POOL_HART_PAGES 32
#endif

struct page_stack {
    _Alignas(64) size_t count;
    char *pages[POOL_HART_PAGES];
};

extern struct page_stack pool_stacks[];

// `descriptors` is a zeroed array with an entry for each page from `memory` on.
void pool_init(const struct pmm_manager *manager, void *memory, struct page *descriptors);
void pool_add(void *pages, size_t count);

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

static inline void pool_free(unsigned hart, void *pages, size_t count)
{
    struct page_stack *stack = &pool_stacks[hart];

    if (__builtin_expect(count == 1 && stack->count < POOL_HART_PAGES, 1))
        stack->pages[stack->count++] = pages;
    else
        pool_free_slow(stack, pages, count);
}

// Empties every hart's stack into the manager. The harts are paused.
void pool_flush(void);

// The caller has masked interrupts.
size_t pool_free_count(void);
