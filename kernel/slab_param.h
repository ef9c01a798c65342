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

#define SLAB_MAX_NODES 8

// A cache's depot setting is the free memory that a hart may keep in its own slabs, in these units.
#define SLAB_DEPOT_UNIT (64 * 1024)
#define SLAB_MAX_DEPOT  256

// A port may set the next six.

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

// The budget: the free memory that a hart may keep in its own slabs, over all caches, until a trim
// finds it unused. A burst that fits takes no lock.
#ifndef SLAB_DEPOT_BYTES
#define SLAB_DEPOT_BYTES (16 * 1024 * 1024)
#endif

// This much may wait in a hart's inbox. A sender that adds more pauses the harts to empty it.
#ifndef SLAB_INBOX_BYTES
#define SLAB_INBOX_BYTES (SLAB_DEPOT_BYTES / 2)
#endif

// The harts that have a row in struct kmem_report, and in struct kmem_cache_stats. The totals cover
// all. The second is no macro, so that a port may go on to raise SLAB_MAX_HARTS and leave it be.
#define KMEM_REPORT_ROWS 32
#ifndef __ASSEMBLER__
enum {
    // NOLINTNEXTLINE(bugprone-branch-clone): the two may be equal
    KMEM_STATS_ROWS = SLAB_MAX_HARTS < KMEM_REPORT_ROWS ? SLAB_MAX_HARTS : KMEM_REPORT_ROWS
};
#endif

// What fits in a hart's share, beside four cache lines of counters and the like.
#define SLAB_MAX_MAGAZINE ((SLAB_HART_CACHE_BYTES - 256) / 8)
