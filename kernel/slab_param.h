// The allocator's constants.
#pragma once

// The course fixes these three. A kernel that has defined them already keeps its own values.
#ifndef MP2_CACHE_MAX_NAME
#define MP2_CACHE_MAX_NAME 16
#endif
#ifndef MP2_MIN_AVAIL_SLAB
#define MP2_MIN_AVAIL_SLAB 2 // slabs with a free object that a node may keep when one empties
#endif
#ifndef MP2_SLAB_SIZE
#define MP2_SLAB_SIZE 4096
#endif

#define SLAB_NAME_MAX  MP2_CACHE_MAX_NAME // bytes in a cache's name, with its terminator
#define SLAB_PAGE_SIZE MP2_SLAB_SIZE

#define SLAB_MAX_OBJECT_SIZE (512 * 1024) // keeps a slab under 256 pages, which a byte can number
#define SLAB_MAX_OBJECTS     (SLAB_PAGE_SIZE / 8) // in a slab

// A cache's depot setting is the memory that a hart may keep in spare slabs, in these units.
#define SLAB_DEPOT_UNIT (64 * 1024)
#define SLAB_MAX_DEPOT  256

// A port may set the next seven.

// 0 leaves out the log, the dump, the statistics and the checks.
#ifndef SLAB_WATCH
#define SLAB_WATCH 1
#endif

#ifndef SLAB_MAX_HARTS
#define SLAB_MAX_HARTS 8
#endif

// Each hart's share of each cache: a divisor of the page size, in whole cache lines.
#ifndef SLAB_HART_CACHE_BYTES
#define SLAB_HART_CACHE_BYTES 2048
#endif

// A magazine holds about this much memory: enough that a burst of 64 half-kilobyte objects stays on
// the fast path, and little for an idle hart to sit on. A cache with no depot gets half of it.
#ifndef SLAB_MAGAZINE_BYTES
#define SLAB_MAGAZINE_BYTES (64 * 1024)
#endif

// And at most this many objects: room for two refills of 64.
#ifndef SLAB_USUAL_MAGAZINE
#define SLAB_USUAL_MAGAZINE 128
#endif

// The most that a hart may keep in spare slabs, over all caches, until a trim finds them unused. A
// burst that fits needs no page allocator.
#ifndef SLAB_DEPOT_BYTES
#define SLAB_DEPOT_BYTES (16 * 1024 * 1024)
#endif

// kmalloc's largest size class. A port whose pages come in runs, and that has memory to spare, may
// set a larger power of two.
#ifndef KMALLOC_MAX_CLASS
#define KMALLOC_MAX_CLASS 2048
#endif

// What fits in a hart's share, beside its active slab's bits and three cache lines of other things.
#define SLAB_MAX_MAGAZINE ((SLAB_HART_CACHE_BYTES - SLAB_MAX_OBJECTS / 8 - 192) / 8)
