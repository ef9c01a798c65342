// A pmm_manager made fit for many harts: a lock around it, and in front of it a short stack of
// single pages for each hart. It needs only the port's lock, so the host library uses it too.
#pragma once

#include "kernel/page/pmm.h"

// `descriptors` is a zeroed array with an entry for each page from `memory` on.
void pool_init(const struct pmm_manager *manager, void *memory, struct page *descriptors);
void pool_add(void *pages, size_t count);

struct page *pool_descriptor(const void *page);

// The caller runs on `hart` with interrupts masked, or has paused the harts.
void *pool_alloc(unsigned hart, size_t count);
void pool_free(unsigned hart, void *pages, size_t count);

// Empties every hart's stack into the manager. The harts are paused.
void pool_flush(void);

// The caller has masked interrupts.
size_t pool_free_count(void);
