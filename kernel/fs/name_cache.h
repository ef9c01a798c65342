// Remembers which inode recently used names lead to, so that a path can be followed without the
// disk. It changes only inside an operation and under the lookup lock: either is enough to read it.
#pragma once

#include "kernel/fs/name.h"

// The inode's number, or 0 if the cache does not know.
uint name_cache_find(const union name *name);

// The caller is inside an operation, and adds only names that have been committed.
void name_cache_add(const union name *name, uint number);
void name_cache_remove(const union name *name);
