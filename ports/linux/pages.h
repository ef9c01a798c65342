// The pages that each hart has put aside.
#pragma once

#include "ports/linux/heap.h"

// No longer run passes through a stash.
#define PAGES_LONGEST_STASHED 16

// Outside the guard. False for a request that reclaiming cannot help, and so should not disturb.
bool pages_are_possible(size_t count);

// Outside the guard. Pauses the harts, gives their stashes back to the heap, and counts its pages.
struct heap_counts pages_collect(void);
