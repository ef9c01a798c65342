// The allocator's constants. The course fixes the names and values of the first three.
#pragma once

#define MP2_CACHE_MAX_NAME 16   // bytes in a cache's name, with its terminator
#define MP2_MIN_AVAIL_SLAB 2    // slabs with a free object that a cache may keep when one empties
#define MP2_SLAB_SIZE      4096 // bytes in a page

#define SLAB_MAX_OBJECT_SIZE (512 * 1024) // keeps a slab under 256 pages, which a byte can number
#define SLAB_MAX_MAGAZINE    104          // what fits in a hart's kilobyte, beside its counters

#ifndef SLAB_MAX_HARTS
#define SLAB_MAX_HARTS 8
#endif
