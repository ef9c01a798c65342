// The arithmetic of a new cache: where its objects lie, and how many a slab and a magazine hold.
#pragma once

#include "slab_types.h"

// Fills in the layout from object_size, flags, construct and `align`, a power of two from 8 up.
void slab_layout(struct kmem_cache *cache, size_t align);
