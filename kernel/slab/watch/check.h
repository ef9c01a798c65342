// kmem_cache_check(): the invariants of docs/design.md, as code. The harts are paused. Each broken
// one gets a [slab] BUG line.
#pragma once

#include "kernel/slab/types.h"

// Whether the inboxes are sound, so that they can be delivered. `cache` gets the blame if not.
bool check_inboxes(const struct kmem_cache *cache);

// The inboxes are empty. Returns the number of faults.
unsigned check_cache(struct kmem_cache *cache);
