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

// Limits the heap, which otherwise grows as needed, to `max_bytes`: 2 MiB or more. Returns 0, or -1
// with errno EINVAL for a bad size, EBUSY if a limit was set before, or ENOMEM.
int hartslab_init(size_t max_bytes);

// Pages within the limit that no cache or block holds.
size_t hartslab_free_pages(void);

// Memory of any size. NULL means that memory is out, or that `size` is 0. A block of over 8 bytes
// is aligned to 16. kfree() takes an object of any cache too, and ignores NULL.
void *kmalloc(size_t size);
void *kzalloc(size_t size);
void *kmalloc_nowait(size_t size); // never reclaims, pauses other threads or runs a destructor
void *krealloc(void *block, size_t size);
void kfree(void *block);
size_t ksize(const void *block);

// Never needed here; it is for code that is shared with a kernel.
bool kmalloc_init(void);

// Objects of one size. The first call makes a cache that logs; `options` may be NULL.
struct kmem_cache;
struct kmem_cache *kmem_cache_create(const char *name, unsigned object_size);
struct kmem_cache *kmem_cache_create_with(const char *name, size_t object_size,
                                          const struct kmem_cache_options *options);
struct kmem_cache *kmem_cache_create_from(const char *name, size_t object_size,
                                          const struct kmem_cache_options *options,
                                          const struct kmem_page_source *source);
void kmem_cache_destroy(struct kmem_cache *cache);
size_t kmem_cache_size(const struct kmem_cache *cache);
const char *kmem_cache_name(const struct kmem_cache *cache);
size_t kmem_cache_pages(const struct kmem_cache *cache);

void *kmem_cache_alloc(struct kmem_cache *cache);
void *kmem_cache_alloc_nowait(struct kmem_cache *cache);
void *kmem_cache_zalloc(struct kmem_cache *cache);
void kmem_cache_free(struct kmem_cache *cache, void *object);

// Takes `count` objects and returns true, or takes none.
bool kmem_cache_alloc_bulk(struct kmem_cache *cache, size_t count, void **objects);
void kmem_cache_free_bulk(struct kmem_cache *cache, size_t count, void *const *objects);

// Release every empty slab of one cache, or of all, and return how many pages that was. A reap
// also gives every free page back to the system.
size_t kmem_cache_shrink(struct kmem_cache *cache);
size_t kmem_cache_reap(void);

// Give back the free memory that went unused since the call before: this thread's, or every
// thread's. They return true if some remains. The library also does this by itself.
bool kmem_trim(void);
bool kmem_trim_all(void);

// Change a live cache. They return -1 for a bad setting or value, or an unknown name.
long kmem_cache_tune(struct kmem_cache *cache, enum kmem_setting setting, long value);
long kmem_cache_tune_named(const char *name, enum kmem_setting setting, long value);

// Watching and testing. `print_obj` may be NULL.
unsigned kmem_cache_check(struct kmem_cache *cache);
void print_kmem_cache(struct kmem_cache *cache, void (*print_obj)(void *));
bool print_kmem_cache_named(const char *name);
void kmem_cache_get_stats(struct kmem_cache *cache, struct kmem_cache_stats *stats);
void kmem_for_each_cache(void (*visit)(const struct kmem_cache_stats *, void *), void *arg);
bool kmem_report_next(struct kmem_report *report, bool exact);
void kmem_set_logging(bool on);
void kmem_set_fault_hook(bool (*should_fail)(void));

#ifdef __cplusplus
}
#endif
