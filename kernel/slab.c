// A per-hart slab allocator. (A hart is one RISC-V processor.)
//
//   alloc --> magazine --empty--> active slabs --dry--> node partial list --empty--> pages
//   free  --> magazine --full---> the object's own slab, whoever owns it  --surplus-> pages
//             '---- this hart's own: no lock ---'       '-- a lock per node --'
//
// A slab is a run of pages cut into equal objects, whose free ones form a list. A cache is all the
// slabs of one object size. A magazine is a short stack of free objects from any of them.
//
// Every slab has one owner, which alone touches its free list: a hart, or else the node. A hart
// owns the slabs that it allocates from, so a burst of frees, in any order, is sorted back into its
// slabs with no lock. It uses up one slab before it starts the next, so objects that are allocated
// together lie together. An object that is freed elsewhere is sent to its slab's owner, in a batch.
// A hart that keeps too much gives slabs up to the node, which releases the empty ones.
//
// The course's caches are the smallest setting of this: there a hart owns one slab at a time.
//
// Each layer has a file under slab/, and calls only those listed after it. layers.h declares them.
//
//   slab.h       the fast path: pop or push this hart's magazine
//   slab.c       the slow path: choose a layer, and retry when memory is out
//   magazine.c   refill or drain a magazine, and notice when objects lie too thinly
//   hart.c       the slabs that a hart owns
//   inbox.c      objects on their way to the hart that owns their slab
//   node.c       the slabs that nobody owns, the rule for releasing one, and the locked policy
//   page.c       pages in, slabs out, and back
//   freelist.c   how one free object points to the next
//
// Beside the layers stand four more:
//
//   reclaim.c    takes free memory back from the harts
//   cache.c      creates and destroys caches
//   layout.c     sizes their objects, slabs and magazines
//   control.c    tunes, dumps and checks them
//
// The files of watch/ log, dump, count and check, and call no layer. slab_port.h is all that any of
// them knows of the machine.
//
// What guards what, in the order in which they are taken:
//
//   1. The guard (slab_port_enter) keeps interrupts and the scheduler away. A hart inside it owns
//      its struct hart_cache in every cache, and its slabs. It costs two plain stores.
//      Or a pause (slab_port_pause_harts), which keeps every other hart outside its guard. The
//      pauser owns everything, and only it removes a cache or changes a cache's settings.
//   2. The log (slab_port_log_begin), held for the whole of a traced operation, so that the log's
//      order is the real one.
//   3. One at a time: a node's lock, for its list and its slabs; an inbox's; the lock of the list
//      of caches; or whatever the port takes to allocate and free pages.
//
// Nothing waits for a pause from inside the guard, which is why reclaim cannot deadlock.
// Constructors and destructors run with none of these held.
//
// There is no fence here, and none is needed. An object or a slab passes from one hart to another
// only through a lock or a pause, and the port gives both their ordering. A slab's owner is read
// with no lock, but only as a hint: whoever gets the object looks again.
//
// A cache that needs more than the fast path does (the log, debug checks, the locked policy) shows
// it a magazine that it may not use, and so always comes here.

#include "kernel/slab.h"

#include "kernel/slab/layers.h"
#include "kernel/slab/watch/debug.h"

// Only a call that may wait pauses the harts, or runs destructors.
enum slab_patience {
    SLAB_NOWAIT,
    SLAB_MAY_WAIT,
    SLAB_LAST_TRY, // it reclaims first, and allocates while the harts are paused
};

// This hart's share, which it may have yet to make; or NULL, if there is no page for that.
static struct hart_cache *share_of(struct kmem_cache *cache, unsigned hart)
{
    struct hart_cache *local = *slab_share(cache, hart);

    return share_exists(local) ? local : share_add(cache, hart);
}

// A watched cache runs the same code as any other. `caller` is for the debug checks.
static void *alloc_watched(struct kmem_cache *cache, struct hart_cache *local, void *caller)
{
    EVENT(log_alloc_begin, cache, local);

    void *object = magazine_alloc(cache, local);

    EVENT(log_alloc_end, cache, local, object);
    if (object && slab_settings.config.on_alloc)
        slab_settings.config.on_alloc(cache, object);
    if (object && (cache->flags & KMEM_DEBUG))
        debug_check_alloc(cache, local, object, caller);
    hart_shed(local);
    return object;
}

static void free_watched(struct kmem_cache *cache, struct hart_cache *local, void *object,
                         void *caller)
{
    if ((cache->flags & KMEM_DEBUG) && !debug_check_free(cache, local, object, caller))
        return;
    if (slab_settings.config.on_free)
        slab_settings.config.on_free(cache, object);
    EVENT(log_free_begin, cache, local, object);
    magazine_free(cache, local, object);
    EVENT(log_free_end, cache, local);
    hart_shed(local);
}

// The general allocation, from outside the guard. A slab that needs constructors is set up between
// two tries, and the second has it at hand as `ready`. The last try is made before the other harts
// resume, so that none can take the memory first.
// NOLINTNEXTLINE(misc-no-recursion): at most three calls deep
static void *alloc_in_general(struct kmem_cache *cache, void *caller, enum slab_patience patience,
                              struct slab *ready)
{
    bool is_pausing = patience == SLAB_LAST_TRY;
    unsigned hart = !is_pausing ? slab_port_enter()
                    : ready     ? slab_pause()
                                : slab_reclaim_and_pause(cache);
    struct hart_cache *local = is_pausing ? pausers_share(cache, hart) : share_of(cache, hart);
    struct slab *unused = ready, *raw = NULL;
    void *object = NULL, *pages;

    if (local) {
        local->home->constructed = ready;
        object = alloc_watched(cache, local, caller);
        unused = local->home->constructed;
        local->home->constructed = NULL;
    }
    if (unused) // objects were freed meanwhile
        slab_release_tended(cache, hart, unused);
    else if (!object && local && cache->construct && (pages = slab_get_pages(cache, hart)))
        raw = slab_describe(cache, pages, cache->pages_per_slab, SLAB_NOBODY);
    else if (!object && local && patience != SLAB_MAY_WAIT)
        EVENT(log_out_of_memory, cache, local);

    if (is_pausing)
        slab_resume(cache, false);
    else if (patience != SLAB_NOWAIT)
        slab_leave(hart, cache, false);
    else if (cache->mode >= SLAB_WATCHED)
        slab_port_leave();
    else
        (void)slab_port_leave_fast(NULL); // which gives the port no time for work of its own

    if (raw)
        slab_construct(cache, raw);
    else if (object || patience != SLAB_MAY_WAIT)
        return object;
    return alloc_in_general(cache, caller, raw ? patience : SLAB_LAST_TRY, raw);
}

static __attribute__((noinline)) void *alloc_with_extras(struct kmem_cache *cache, void *caller,
                                                         enum slab_patience patience)
{
    bool is_injected = slab_fault_injected();

    (void)slab_port_leave_fast(NULL);
    return is_injected ? NULL : alloc_in_general(cache, caller, patience, NULL);
}

// Leaves the guard after a free. If that has overfilled an inbox, its owner cannot be waited for.
static __attribute__((noinline)) void finish_free(struct kmem_cache *cache, unsigned hart)
{
    bool saw_overflow = slab_harts[hart].saw_overflow;

    slab_leave(hart, cache, false);
    if (saw_overflow)
        pause_and_deliver(cache, false);
}

// A free cannot fail. Without a page for a share, it pauses the harts and borrows another's.
static __attribute__((noinline)) void free_with_extras(struct kmem_cache *cache, void *object,
                                                       void *caller)
{
    (void)slab_port_leave_fast(NULL);

    unsigned hart = slab_port_enter();
    struct hart_cache *local = share_of(cache, hart);

    if (local) {
        free_watched(cache, local, object, caller);
        finish_free(cache, hart);
        return;
    }
    slab_port_leave();
    hart = slab_pause();
    free_watched(cache, pausers_share(cache, hart), object, caller);
    slab_resume(cache, false);
}

// The usual cases each have a short function of their own, which saves few registers.

static __attribute__((noinline)) void *alloc_plainly(struct kmem_cache *cache,
                                                     struct hart_cache *local)
{
    void *object = magazine_alloc(cache, local);

    hart_shed(local);
    slab_port_leave();
    return object ? object : alloc_in_general(cache, NULL, SLAB_LAST_TRY, NULL);
}

static __attribute__((noinline)) void *alloc_locked(struct kmem_cache *cache,
                                                    struct hart_cache *local)
{
    void *object = node_alloc(cache, local);

    slab_port_leave();
    return object ? object : alloc_in_general(cache, NULL, SLAB_LAST_TRY, NULL);
}

static __attribute__((noinline)) void free_plainly(struct kmem_cache *cache,
                                                   struct hart_cache *local, void *object)
{
    magazine_free(cache, local, object);
    hart_shed(local);
    if (slab_unlikely(local->home->saw_overflow))
        finish_free(local->cache, (unsigned)local->hart);
    else
        slab_port_leave();
}

slab_frameless __attribute__((noinline)) void *slab_alloc_slow(struct kmem_cache *cache,
                                                               struct hart_cache *local)
{
    if (share_exists(local) && cache->mode == SLAB_PLAIN)
        return alloc_plainly(cache, local);
    if (share_exists(local) && cache->mode == SLAB_LOCKED)
        return alloc_locked(cache, local);
    return alloc_with_extras(cache, __builtin_return_address(0), SLAB_MAY_WAIT);
}

slab_frameless __attribute__((noinline)) void slab_free_slow(struct kmem_cache *cache,
                                                             struct hart_cache *local, void *object)
{
    if (share_exists(local) && cache->mode == SLAB_PLAIN)
        free_plainly(cache, local, object);
    else if (share_exists(local) && cache->mode == SLAB_LOCKED)
        node_free_and_leave(cache, local, object);
    else
        free_with_extras(cache, object, __builtin_return_address(0));
}

void *kmem_cache_alloc_nowait(struct kmem_cache *cache)
{
    void *object = slab_pop(slab_enter(cache));

    if (object)
        return slab_port_leave_fast(object);
    return alloc_with_extras(cache, __builtin_return_address(0), SLAB_NOWAIT);
}

// The fast path as ordinary functions, for code that declares them itself or is in another library.

slab_frameless void *slab_alloc_called(struct kmem_cache *cache)
{
    return kmem_cache_alloc(cache);
}

void *slab_zalloc_called(struct kmem_cache *cache)
{
    return kmem_cache_zalloc(cache);
}

slab_frameless void slab_free_called(struct kmem_cache *cache, void *object)
{
    kmem_cache_free(cache, object);
}
