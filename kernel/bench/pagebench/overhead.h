// Measures the memory that an object allocator holds for a set of live objects.
#pragma once

#include "kernel/abi/pagebench.h"

// Sets `request->held_bytes`, which is exact while no other process allocates. Returns -1 if the
// request is bad or the process is killed.
int overhead_measure(struct hold_request *request);
