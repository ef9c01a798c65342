// kmem_cache_check(): the invariants of docs/design.md, as code.
#pragma once

#include "kernel/slab/types.h"

// The harts are paused. Prints a [slab] BUG line for each fault, and returns their number.
unsigned check_cache(struct kmem_cache *cache);
