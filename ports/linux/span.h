// The heap's address space: its pages, and the tables that have an entry for each.
#pragma once

#include "kernel/slab/state.h"

// Pages are mapped and unmapped a chunk at a time. A chunk is as large as a huge page.
#define CHUNK_PAGES ((size_t)512)

// Describes a free run of pages. See heap.c.
struct run_tag {
    uint32_t length;
    uint32_t next, previous;
};

// The heap's lock guards this, and all the calls below but the first.
extern HOST_HIDDEN struct span {
    _Alignas(HOST_CACHE_LINE) char *memory;
    size_t described_pages; // the tables' length, which never falls

    struct page_descriptor *descriptors;
    struct run_tag *tags;
    uint8_t *ages;
    size_t most_pages; // how many there is room for
    size_t mapped_pages;
} span;

// Chooses the addresses. This and the rest return false if the system refuses.
bool span_place(void);

// Lengthens the tables. The new entries read as zero.
bool span_grow(size_t pages);

// Maps the chunks that these pages lie in. After a failure, some may be left mapped.
bool span_map(size_t first, size_t count);
bool span_is_mapped(size_t page);

// Gives the system back whole pages of its own, which lie in one free run and will read as zero.
// Whole chunks are unmapped.
bool span_release(size_t first, size_t count);

// Moves all that the chunks hold and unmaps them, or moves none. These numbers count chunks.
bool span_move_chunks(size_t to, size_t from, size_t count);
