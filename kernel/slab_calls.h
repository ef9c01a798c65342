// The calls that need no fast path, and so are the same in a kernel and in the Linux library.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "slab_options.h"

struct kmem_cache;
struct kmem_cache_stats;
struct kmem_holder;
struct kmem_report;

// The course's call: a traced cache with free lists, a node that the harts share, and one-page
// slabs if the object fits in a page.
struct kmem_cache *kmem_cache_create(const char *name, unsigned object_size);

// A cache with `options`, which may be NULL. Both calls cut a long name short. They return NULL
// when memory is out, and print why when the name, size or alignment is unusable.
struct kmem_cache *kmem_cache_create_with(const char *name, size_t object_size,
                                          const struct kmem_cache_options *options);

// The same, with every slab from `source`, which must last as long as the cache.
struct kmem_cache *kmem_cache_create_from(const char *name, size_t object_size,
                                          const struct kmem_cache_options *options,
                                          const struct kmem_page_source *source);

// A cache that still has live objects is reported and stays usable. NULL is ignored.
void kmem_cache_destroy(struct kmem_cache *cache);

// An allocation that never reclaims, pauses the harts or runs a destructor, and so fails sooner.
void *kmem_cache_alloc_nowait(struct kmem_cache *cache);

// Takes `count` objects and returns true, or takes none.
bool kmem_cache_alloc_bulk(struct kmem_cache *cache, size_t count, void **objects);
void kmem_cache_free_bulk(struct kmem_cache *cache, size_t count, void *const *objects);

// Pull back what every hart holds, release the empty slabs, and return the pages given back.
size_t kmem_cache_shrink(struct kmem_cache *cache);
size_t kmem_cache_reap(void);

// Give back the free memory that has not been needed since the call before: this hart's, or with a
// pause every hart's. Return true if some remains, which a later call may give back.
bool kmem_trim(void);
bool kmem_trim_all(void);

// How far a trim has got. It starts as zeros.
struct kmem_trim {
    unsigned long done, aged; // the serial numbers of the last caches that it finished, and began
    bool has_more;            // some memory remains, which a later trim may give back
};

// One short piece of kmem_trim(), for a caller that must not be held up. False after the last.
bool kmem_trim_step(struct kmem_trim *trim);

// Changes a live cache. Returns -1 for a bad setting or value, or an unknown name.
long kmem_cache_tune(struct kmem_cache *cache, enum kmem_setting setting, long value);
long kmem_cache_tune_named(const char *name, enum kmem_setting setting, long value);

// Verifies the invariants while the other harts are paused. Reports and counts the broken ones.
unsigned kmem_cache_check(struct kmem_cache *cache);

// The master switch: a traced cache prints its log only while this is on.
void kmem_set_logging(bool on);

// For tests of out-of-memory paths: while set, an allocation fails when `should_fail` says so.
// It runs inside the guard.
void kmem_set_fault_hook(bool (*should_fail)(void));

// The dump, made while the other harts are paused. `print_obj` may print, but must not allocate,
// free, sleep or take a lock. The second returns false if there is no cache of that name.
void print_kmem_cache(struct kmem_cache *cache, void (*print_obj)(void *));
bool print_kmem_cache_named(const char *name);

// Exact statistics, for which the other harts pause briefly. `visit` runs after they resume.
void kmem_cache_get_stats(struct kmem_cache *cache, struct kmem_cache_stats *stats);
void kmem_for_each_cache(void (*visit)(const struct kmem_cache_stats *, void *), void *arg);

// Reports on the first cache after report->serial, which starts at 0. False when there is none.
// Unless `exact`, it pauses no hart, and its counts may be a moment apart.
bool kmem_report_next(struct kmem_report *report, bool exact);

// Lists the live objects of the debug caches that `name` chooses (a cache, "kmalloc" or "all") by
// the function that allocated them, the most bytes first. With `only_new`, it lists only those that
// were allocated since the last kmem_mark(). Returns the number of holders; `room` + 1 if some did
// not fit; or -1 if it chooses no debug cache. Both calls pause the harts.
long kmem_list_holders(const char *name, bool only_new, struct kmem_holder *holders, size_t room);
void kmem_mark(void);

// The pages in slabs, the spare ones included, at about this moment. It pauses no hart.
size_t kmem_cache_pages(const struct kmem_cache *cache);

size_t kmem_cache_size(const struct kmem_cache *cache);
const char *kmem_cache_name(const struct kmem_cache *cache);
