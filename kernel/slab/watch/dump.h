// The dump: every slab, object and magazine of a cache, at one instant.
#pragma once

#include "kernel/slab/types.h"

// The harts are paused. `print_obj` may be NULL.
void dump_cache(struct kmem_cache *cache, void (*print_obj)(void *));
