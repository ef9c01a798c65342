// The bitmap slab's algorithm. It takes no lock, and knows the kernel only as a source of pages.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "kernel/abi/bitmap.h"

#define BITMAP_PAGE_SIZE 4096
#define BITMAP_JUNK      0x6b // fills a freed object

// Each class needs half the bits of the one before, so all fit in twice the first one's.
#define BITMAP_BITS (2 * BITMAP_MAX_PAGES * BITMAP_PAGE_SIZE / BITMAP_MIN_SIZE)

struct bitmap_class {
    char *pages[BITMAP_MAX_PAGES];        // NULL where the class has none
    uint16_t page_used[BITMAP_MAX_PAGES]; // objects in use on each
    unsigned page_count;
    unsigned used;
};

// All zero is a slab that holds nothing.
struct bitmap_slab {
    struct bitmap_class classes[BITMAP_CLASSES];
    uint64_t bits[BITMAP_BITS / 64]; // by class, then page, then object: set while it is in use
    size_t page_count;
};

// The class that serves `size`, or -1.
int bitmap_class_of(int size);

// The lowest free object on the class's pages, zeroed. Takes a page only if there is none.
void *bitmap_slab_alloc(struct bitmap_slab *slab, int size);

// Returns false, and changes nothing, unless `object` is in use in the class of `size`.
bool bitmap_slab_free(struct bitmap_slab *slab, void *object, int size);

// Gives back every page, in use or not.
void bitmap_slab_clear(struct bitmap_slab *slab);

void bitmap_slab_describe(const struct bitmap_slab *slab, struct bitmap_info *info);
