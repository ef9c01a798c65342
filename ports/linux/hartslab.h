// hartslab, a per-CPU slab allocator, as a library for Linux programs in C and C++.
//
// Any thread may make any call, with nothing to set up first, and so may the child of a fork().
// No call is safe in a signal handler. The log and the reports go to standard output.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "hartslab_param.h"
#include "slab_stats.h"

#ifdef __cplusplus
extern "C" {
#endif

// The kernel's own declarations. Here a hart is a thread, kmalloc_init() is never needed, trims
// happen by themselves, and a reap also gives every free page back to the system.
#include "kmalloc.h"
#include "slab_calls.h"

// Limits the heap, which otherwise grows as needed, to `max_bytes`: 2 MiB or more. Returns 0, or -1
// with errno EINVAL for a bad size, EBUSY if a limit was set before, or ENOMEM.
int hartslab_init(size_t max_bytes);

// Pages within the limit that no cache or block holds.
size_t hartslab_free_pages(void);

// Here these three are ordinary functions. The first two return NULL when memory is out.
void *kmem_cache_alloc(struct kmem_cache *cache);
void *kmem_cache_zalloc(struct kmem_cache *cache);
void kmem_cache_free(struct kmem_cache *cache, void *object);

#ifdef __cplusplus
}
#endif
