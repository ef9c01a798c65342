// The allocator's limits on Linux.
#pragma once

// A thread has a hart to itself, until there are nearly this many.
#define SLAB_MAX_HARTS 512

// Longer magazines than the kernel's, and fewer spare slabs, since a process may have many threads.
#define SLAB_HART_CACHE_BYTES 4096
#define SLAB_USUAL_MAGAZINE   320
#define SLAB_DEPOT_BYTES      (4 * 1024 * 1024)

#define SLAB_MOST_RUNS 32 // a thread's stack has the room

// Larger blocks take whole pages.
#define KMALLOC_MAX_CLASS 32768
