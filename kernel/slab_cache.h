// What the rest of the allocator needs from the keeper of all caches.
#pragma once

#include "slab_types.h"

// The harts' shares take single pages, which any port can supply.
#define HARTS_PER_PAGE (MP2_SLAB_SIZE / SLAB_HART_CACHE_BYTES)

// Every cache, oldest first. Used only while the harts are paused.
extern struct list_head slab_caches;

// Frees all that the system and the caches can spare, and returns with the harts paused, as
// slab_port_pause_harts() does.
unsigned slab_reclaim_and_pause(void);

// Asks the fault hook, if one is set. Called inside the guard.
bool slab_fault_injected(void);

// Pages for other uses than slabs. Called outside the guard; reclaims before it gives NULL.
void *slab_alloc_pages(size_t count);
void slab_free_pages(void *pages, size_t count);
