// The bitmap that says which data blocks are in use. Callers are inside an operation.
#pragma once

#include <stdbool.h>

#include "kernel/types.h"

// A zeroed block, or 0 if the disk is full.
uint block_allocate(void);

void block_free(uint block);

// Whether a block number that the disk gave may be followed. Fails the operation if it is neither
// a data block nor 0.
bool block_is_usable(uint block);
