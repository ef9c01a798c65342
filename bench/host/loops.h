// The workloads, compiled for each of the host's interfaces.
#pragma once

#include "kernel/bench/workload.h"

extern const struct workload_loops cache_loops;   // our caches, with the fast path inlined
extern const struct workload_loops kmalloc_loops; // our kmalloc() and kfree(), called
extern const struct workload_loops malloc_loops;  // whichever malloc() and free() are loaded
