// The watchers that look at a whole cache. The harts are paused.
#pragma once

#include "kernel/slab/types.h"

// The invariants of docs/design.md. Prints a [slab] BUG line for each fault, and returns how many.
unsigned check_cache(struct kmem_cache *cache);

// Prints every slab, object and magazine. `print_obj` may be NULL.
void dump_cache(struct kmem_cache *cache, void (*print_obj)(void *));

// Adds one hart's counters to `total`.
void counters_add(struct kmem_counters *total, const struct hart_cache *local);
