// The kernel's own caches, for the workloads that make real system calls. Every cache is put under
// the policy asked for, and afterwards under the one that it had.
#pragma once

#include "kernel/bench/allocator.h"
#include "kernel/types.h"

extern const struct allocator kernel_caches;

// Those in all caches' slabs. Counting pauses the harts.
uint64 kernel_caches_pages(void);
