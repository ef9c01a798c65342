// Counts the cycles for which each spinlock is held: from the instruction after the one that takes
// it, to the store that drops it. The meter's own cost is taken off. Different locks can be held at
// once, so only the busiest shared one limits the harts. A lock is shared unless one hart takes it
// nearly every time. A run on one hart cannot tell, and takes every lock for shared.
#pragma once

#include <stdbool.h>

#include "kernel/types.h"

void meter_on(unsigned harts);
void meter_off(void);

// Each hart of the run starts its own count. meter_read() is for when all have stopped.
void meter_start(void);
void meter_stop(unsigned hart);
bool meter_read(unsigned long *held); // false if the clock's noise has swallowed it
uint64 meter_locks_seen(void);        // acquisitions, shared or not
