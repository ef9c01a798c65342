// The statistics. Their public calls are in slab.h.
#pragma once

#include "kernel/slab/types.h"

void counters_add(struct kmem_counters *total, const struct hart_cache *local);
