// The allocator's constants. The course fixes the names and values of the first three.
#pragma once

#define MP2_CACHE_MAX_NAME 16   // bytes in a cache's name, with its terminator
#define MP2_MIN_AVAIL_SLAB 2    // slabs with a free object that a cache may keep when one empties
#define MP2_SLAB_SIZE      4096 // bytes in a page

#define SLAB_MAX_OBJECT_SIZE (512 * 1024) // keeps a slab under 256 pages, which a byte can number

// A port may set the next three.

#ifndef SLAB_MAX_HARTS
#define SLAB_MAX_HARTS 8
#endif

// Each hart's share of each cache: a divisor of the page size, in whole cache lines.
#ifndef SLAB_HART_CACHE_BYTES
#define SLAB_HART_CACHE_BYTES 2048
#endif

// A magazine holds about this much memory by default: enough that a burst of a few dozen
// half-kilobyte objects never reaches the lock, and little for an idle hart to sit on.
#ifndef SLAB_MAGAZINE_BYTES
#define SLAB_MAGAZINE_BYTES (32 * 1024)
#endif

// What fits in a hart's share, beside four cache lines of counters and the like.
#define SLAB_MAX_MAGAZINE ((SLAB_HART_CACHE_BYTES - 256) / 8)
