// kmalloc on Linux: the core's fast path, and a short way to the thread's share of a class.
//
// The classes have numbers, from 1. A size gives the number through one table, and a block's page
// through another. The thread then has its share by that number, unless it must go the long way.
#pragma once

#include "ports/linux/parts.h"

// The class of each size, in steps and rounded up; or 0 if it has yet to be made.
extern HOST_HIDDEN uint8_t class_numbers[KMALLOC_MAX_CLASS / KMALLOC_SIZE_STEP + 1];

// For a thread that has no share at hand. They fill in the tables for the next time.
void *classes_alloc_anew(size_t size);
void classes_free_anew(void *block);

static inline void *classes_alloc_slow(size_t size, struct hart_cache *local)
{
    return share_exists(local) ? slab_alloc_slow(local->cache, local) : classes_alloc_anew(size);
}

static slab_always_inline size_t class_of_size(size_t size)
{
    return __atomic_load_n(&class_numbers[(size + KMALLOC_SIZE_STEP - 1) / KMALLOC_SIZE_STEP],
                           __ATOMIC_ACQUIRE);
}

// `slow` is classes_alloc_slow() or the like. It is a tail call, so this needs no stack.
static slab_always_inline void *classes_alloc(size_t size, void *slow(size_t, struct hart_cache *))
{
    if (slab_unlikely(size > KMALLOC_MAX_CLASS))
        return slow(size, &slab_no_share);

    struct host_thread *self = host_set_busy();
    struct hart_cache *local = slab_peek(self->shares[class_of_size(size)]);
    void *block = slab_pop(local);

    if (slab_unlikely(!block))
        return slow(size, local);
    host_set_idle(self);
    return block;
}

static slab_always_inline void classes_free(void *block)
{
    size_t page = span_page_number(block);

    if (slab_unlikely(page >= slab_peek(span.described_pages))) {
        if (block)
            classes_free_anew(block);
        return;
    }

    struct host_thread *self = host_set_busy();
    struct hart_cache *local = slab_peek(self->shares[slab_peek(span.classes[page])]);

    if (slab_likely(slab_push_tested(local, block, &span.descriptors[page].slab)))
        host_set_idle(self);
    else if (share_exists(local))
        slab_free_slow(local->cache, local, block);
    else
        classes_free_anew(block);
}
