// The slab allocator's interface and its fast path. slab.c explains the design.
#pragma once

#include "kernel/slab/types.h"

// Call once, before anything else. `config->descriptors` must be zeroed.
void kmem_init(const struct kmem_config *config);

// For a port whose memory grows: `config->pages` is now this many, which have zeroed descriptors.
void kmem_set_page_count(size_t pages);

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

// Return NULL when memory is out. zalloc zeroes the object, whatever a constructor put there.
static inline void *kmem_cache_alloc(struct kmem_cache *cache);
static inline void *kmem_cache_zalloc(struct kmem_cache *cache);

// Any hart may free any object. NULL is ignored.
static inline void kmem_cache_free(struct kmem_cache *cache, void *object);

// The same three as ordinary functions. To the linker, these are the ones with those names.
void *slab_alloc_called(struct kmem_cache *cache) __asm__("kmem_cache_alloc");
void *slab_zalloc_called(struct kmem_cache *cache) __asm__("kmem_cache_zalloc");
void slab_free_called(struct kmem_cache *cache, void *object) __asm__("kmem_cache_free");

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

// The pages in slabs, the spare ones included, at about this moment. It pauses no hart.
size_t kmem_cache_pages(const struct kmem_cache *cache);

size_t kmem_cache_size(const struct kmem_cache *cache);
const char *kmem_cache_name(const struct kmem_cache *cache);

// The fast path's one fall-back each way. Called inside the guard; they leave it.
void *slab_alloc_slow(struct kmem_cache *cache, struct hart_cache *local);
void slab_free_slow(struct kmem_cache *cache, struct hart_cache *local, void *object);

// Enters the guard, and returns this hart's share of the cache.
static slab_always_inline struct hart_cache *slab_enter(struct kmem_cache *cache)
{
    return *slab_share(cache, slab_port_enter());
}

// The fast paths, inside the guard. They give NULL or false if the slow path is needed.

static slab_always_inline void *slab_pop(struct hart_cache *local)
{
    void **top = local->magazine.top;
    void *object = top[-1];

    if (slab_unlikely(!object)) // the NULL that lies under every magazine
        return NULL;

    long allowed = local->allowed - 1;

    if (slab_unlikely(allowed < 0))
        return NULL;
    local->allowed = allowed;
    local->magazine.top = top - 1;
    return object;
}

// Whether a stack is full, or has this very object on top: then it is being freed twice.
static slab_always_inline bool slab_refuses(const struct slab_stack *stack, const void *object)
{
    return slab_unlikely((uintptr_t)stack->top >= (uintptr_t)stack->limit) ||
           slab_unlikely(stack->top[-1] == object);
}

// The test: the magazine keeps an object only if its slab is of this hart's node, and while that is
// crowded, only if the slab has no free object there. `slab` is in the descriptor of its page.
static slab_always_inline bool slab_passes_test(const struct hart_cache *local,
                                                const struct slab *slab)
{
    return (slab_place(slab) | local->is_lenient) == local->full_place;
}

// An object that fails waits in the outbox.
static slab_always_inline bool slab_push_tested(struct hart_cache *local, void *object,
                                                const struct slab *slab)
{
    if (slab_refuses(&local->magazine, object))
        return false;
    if (slab_likely(slab_passes_test(local, slab)))
        *local->magazine.top++ = object;
    else if (!slab_refuses(&local->outbox, object))
        *local->outbox.top++ = object;
    else
        return false;
    return true;
}

static slab_always_inline bool slab_push(struct hart_cache *local, void *object)
{
    void **top = local->magazine.top;

    if (slab_unlikely((uintptr_t)top >= (uintptr_t)local->open_limit))
        return (uintptr_t)top < (uintptr_t)local->magazine.limit && slab_memory_contains(object) &&
               slab_push_tested(local, object, &slab_descriptor(object)->slab);
    *top = object;
    local->magazine.top = top + 1;
    return true;
}

static slab_always_inline void *kmem_cache_alloc(struct kmem_cache *cache)
{
    struct hart_cache *local = slab_enter(cache);
    void *object = slab_pop(local);

    return slab_likely(object) ? slab_port_leave_fast(object) : slab_alloc_slow(cache, local);
}

static slab_always_inline void kmem_cache_free(struct kmem_cache *cache, void *object)
{
    if (slab_unlikely(!object))
        return;

    struct hart_cache *local = slab_enter(cache);

    if (slab_likely(slab_push(local, object)))
        (void)slab_port_leave_fast(NULL);
    else
        slab_free_slow(cache, local, object);
}

static slab_always_inline void *kmem_cache_zalloc(struct kmem_cache *cache)
{
    void *object = kmem_cache_alloc(cache);

    return object ? __builtin_memset(object, 0, cache->object_size) : NULL;
}
