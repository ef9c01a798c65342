// The kernel's bitmap slab, a baseline: bitmap_slab.c under one lock for all classes and harts.
#pragma once

#include <stddef.h>

#include "kernel/abi/bitmap.h"

struct bitmap_lock_counters {
    unsigned long locks;     // acquisitions
    unsigned long contended; // those that had to wait
    unsigned long spins;     // turns of the waiting loop
};

// Gives each class its first page. Call once while the kernel starts, after page_init().
void bitmap_start(void);

// The lowest free object of the class that holds `size`, zeroed. NULL if `size` is not 1 to
// BITMAP_MAX_SIZE, if the class has used up its BITMAP_MAX_PAGES, or if memory is out.
void *bitmap_alloc(int size);

// Fills the object with 0x6b, and gives back an empty page unless that is the class's first.
// `size` is the one that was asked for. Anything but a live object is reported and left alone.
void kmfree(void *object, int size);

// The objects in use in a class, 0 being that of 8 bytes. -1 if there is no such class.
int numobj_slab(int class_index);

void bitmap_describe(struct bitmap_info *info);

// These two take no lock, so that reading them adds nothing to the counters.
size_t bitmap_page_count(void);
struct bitmap_lock_counters bitmap_lock_counters(void);
