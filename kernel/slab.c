// A per-hart slab allocator. (A hart is one RISC-V processor.)
//
//   alloc --> magazine --empty--> active slab --dry--> node's partial list --empty--> pages
//   free  --> magazine --full: drain a batch---------> node's partial list --surplus-> pages
//             '---- this hart's own: no lock ---'      '------ behind a spinlock -----'
//
// A slab is a run of pages cut into equal objects, and a cache is all the slabs of one object size.
// A magazine is a short stack of free objects. A hart refills its magazine from its active slab,
// whose free objects it took all at once. A node is a lock, and a list of the slabs that have a
// free object. Every slab belongs to one node, and a drained object goes back to it there.
//
// The course's caches have one node, which the harts share. Other caches have a node for each hart,
// and the code is the same. A lock that one hart takes once for 64 objects costs next to nothing.
// And since any hart may take it, nothing ever waits for an idle one.
//
// Each layer has a file under slab/, and calls only those listed after it. layers.h declares them.
//
//   slab.h       the fast path: pop or push this hart's magazine
//   slab.c       the slow path: run constructors, and retry when memory is out
//   magazine.c   refill or drain a magazine; the outbox
//   direct.c     takes its place in a cache with no magazine
//   active.c     the active slab, and where the next one comes from
//   adopt.c      finds slabs that another hart has left behind
//   drain.c      objects go back to their slabs, at the hart's own node
//   runs.c       and at the others
//   node.c       the locked policy, which has only the node. node.h has the partial list
//   spare.c      the empty slabs that a hart keeps
//   page.c       pages in, slabs out, and back
//   freeset.c    which of a slab's objects are free
//
// Beside the layers stand these:
//
//   bulk.c       many objects in one call
//   trim.c       gives back what has gone unused
//   reclaim.c    takes back all free memory at once
//   cache.c      creates and destroys caches
//   share.c      gives each hart its share of a cache
//   layout.c     sizes a cache's objects, slabs and magazines
//   tune.c       changes a live cache
//   inspect.c    turns to the watchers
//
// The files of watch/ log, dump, count and check, and call no layer. slab_port.h is all that any of
// them knows of the machine.
//
// What guards what, in the order in which they are taken:
//
//   1. The guard (slab_port_enter) keeps interrupts and the scheduler away. A hart inside it owns
//      its share of every cache, which is a struct hart_cache. It costs two plain stores.
//      Or a pause (slab_port_pause_harts), which keeps every other hart outside its guard. The
//      pauser owns everything, and only it removes a cache or changes a cache's settings.
//   2. The log (slab_port_log_begin), held for the whole of a traced operation, so that the log's
//      order is the real one.
//   3. One at a time: a node's lock, for its list and its slabs; a hart's, for its spare slabs; a
//      cache's tally's; that of the list of caches; or whatever the port takes for its pages.
//
// Nothing waits for a pause from inside the guard, which is why reclaim cannot deadlock.
// Constructors and destructors run with none of these held.
//
// An object or a slab passes from one hart to another only through a lock or a pause, and the port
// gives both their ordering. A slab's place is read with no lock, but only as a hint: a drain looks
// again under the lock. The one fence is for a slab that is adopted, and so changes locks.
//
// A cache that needs more than the fast path does (the log, debug checks, the locked policy) shows
// it a magazine that it may not use, and so always comes here.

#include "kernel/slab.h"

#include "kernel/slab/node.h"
#include "kernel/slab/watch/debug.h"
#include "kernel/slab/watch/quarantine.h"

// The usual slow path, inside the guard.

static inline void *take_object(struct kmem_cache *cache, struct hart_cache *local,
                                enum slab_reach reach)
{
    if (cache->front == FRONT_MAGAZINE)
        return magazine_alloc(cache, local, reach);
    if (cache->front == FRONT_NODE)
        return node_alloc(cache, local, reach);
    return direct_alloc(cache, local, reach);
}

static inline void give_object(struct kmem_cache *cache, struct hart_cache *local, void *object)
{
    if (cache->front == FRONT_MAGAZINE)
        magazine_free(cache, local, object);
    else if (cache->front == FRONT_NODE)
        drain_one(cache, local, object);
    else
        direct_free(cache, local, object);
}

// The same, with the watchers looking on. `caller` is for the debug checks.

static void *take_watched(struct kmem_cache *cache, struct hart_cache *local, enum slab_reach reach,
                          void *caller)
{
    EVENT(log_alloc_begin, cache, local);

    void *object = take_object(cache, local, reach);

    EVENT(log_alloc_end, cache, local, object);
    if (cache_is_watched(cache) && object)
        debug_note_alloc(cache, local, object, caller);
    return object;
}

static void give_watched(struct kmem_cache *cache, struct hart_cache *local, void *object,
                         void *caller)
{
    if (cache_is_watched(cache) && !debug_note_free(cache, local, object, caller))
        return;
    if (cache_is_debugged(cache) && !cache_is_logged(cache) &&
        !(object = quarantine_exchange(cache, object)))
        return;
    EVENT(log_free_begin, cache, local, object);
    give_object(cache, local, object);
    EVENT(log_free_end, cache, local);
}

// The careful way, for everything else: watchers, constructors, a new share, or a shortage.

// This hart's share, which it may have yet to make; or NULL, if there is no page for that. With a
// source it is opened first, so that source_is_held() sees a call that has a slab in its hands.
static struct hart_cache *own_share(struct kmem_cache *cache, unsigned hart)
{
    struct hart_cache *local = *slab_share(cache, hart);

    if (!share_exists(local))
        local = share_add(cache, hart);
    if (local && cache->source)
        share_open(local);
    return local;
}

// A port may be unable to run destructors in its trims, so the cache's own allocations help.
static inline bool has_destructors_due(const struct kmem_cache *cache,
                                       const struct hart_cache *local)
{
    return slab_unlikely(cache->destruct) && slab_peek(local->node->surplus);
}

struct allocation {
    struct kmem_cache *cache;
    void *caller;
    bool may_wait;         // only then may it pause the harts, or run a destructor
    void *object;          // the result
    struct slab *new_slab; // made by one try, and constructed before the next
};

// Returns false if memory is out. Otherwise there is an object, or a new slab to construct.
static bool try_alloc(struct allocation *call, struct hart_cache *local)
{
    struct kmem_cache *cache = call->cache;

    if (call->new_slab)
        spares_add_new(cache, local, call->new_slab);
    call->object = take_watched(cache, local, REACH_NEAR, call->caller);
    call->new_slab = !call->object && cache->construct ? spares_make(cache, local, 1) : NULL;
    if (!call->object && !call->new_slab)
        call->object = take_watched(cache, local, REACH_ANYWHERE, call->caller);
    return call->object || call->new_slab;
}

// The last try is made before the other harts resume, so that none can take the memory first.
static void reclaim_and_try(struct allocation *call)
{
    struct kmem_cache *cache = call->cache;
    struct hart_cache *local = share_or_first(cache, slab_reclaim_and_pause(cache->source));

    if (!try_alloc(call, local))
        EVENT(log_out_of_memory, cache, local);
    slab_resume();
}

// After a failed try: whether a reclaim could help a cache that has its own source. Another hart
// may have put back all that it held during that try, so one more lies between two looks.
static bool source_needs_reclaim(struct allocation *call, struct hart_cache *local)
{
    if (source_is_held(call->cache, local->hart))
        return true;
    if (try_alloc(call, local))
        return false;
    magazine_flush(call->cache, local); // it holds nothing, so no other hart need pause for it
    return source_is_held(call->cache, local->hart);
}

// Returns whether to reclaim.
static bool enter_and_try(struct allocation *call)
{
    struct kmem_cache *cache = call->cache;
    unsigned hart = slab_port_enter();
    struct hart_cache *local = own_share(cache, hart);
    bool may_reclaim = false;

    if (!local)
        may_reclaim = call->may_wait || call->new_slab; // or else that slab would be lost
    else if (!try_alloc(call, local))
        may_reclaim = call->may_wait && (!cache->source || source_needs_reclaim(call, local));
    if (local && !may_reclaim && !call->object && !call->new_slab)
        EVENT(log_out_of_memory, cache, local);

    if (call->may_wait && call->object && has_destructors_due(cache, local))
        cache_destruct_and_leave(cache, hart, true);
    else if (call->may_wait || cache_is_watched(cache))
        slab_port_leave();
    else
        (void)slab_port_leave_fast(NULL); // which gives the port no time for work of its own
    return may_reclaim;
}

// Called inside the guard, which it leaves.
static slab_never_inline void *alloc_carefully(struct kmem_cache *cache, void *caller,
                                               bool may_wait)
{
    struct allocation call = {.cache = cache, .caller = caller, .may_wait = may_wait};
    bool is_injected = slab_fault_injected();

    (void)slab_port_leave_fast(NULL);
    if (is_injected)
        return NULL;
    do {
        if (call.new_slab)
            slab_construct(cache, call.new_slab);
        if (enter_and_try(&call))
            reclaim_and_try(&call);
    } while (call.new_slab);
    return call.object;
}

// A free cannot fail. Without a page for a share, it pauses the harts and borrows another's.
static slab_never_inline void free_carefully(struct kmem_cache *cache, void *object, void *caller)
{
    (void)slab_port_leave_fast(NULL);

    struct hart_cache *local = own_share(cache, slab_port_enter());

    if (local)
        give_watched(cache, local, object, caller);
    slab_port_leave();
    if (!local) {
        give_watched(cache, share_or_first(cache, slab_pause()), object, caller);
        slab_resume();
    }
}

// The usual ways each have a short function of their own, which saves few registers.

static slab_quick void *leave_with(struct kmem_cache *cache, void *object)
{
    if (slab_unlikely(!object))
        return alloc_carefully(cache, NULL, true);
    slab_port_leave();
    return object;
}

static slab_never_inline void *alloc_plainly(struct kmem_cache *cache, struct hart_cache *local)
{
    return leave_with(cache, take_object(cache, local, REACH_NEAR));
}

static slab_never_inline void free_plainly(struct kmem_cache *cache, struct hart_cache *local,
                                           void *object)
{
    give_object(cache, local, object);
    slab_port_leave();
}

// The textbook allocator, which is the baseline of every plot.
static slab_never_inline void *alloc_textbook(struct kmem_cache *cache, struct hart_cache *local)
{
    struct slab_node *node = local->node;
    struct slab *slab = node_lock_next_slab(cache, local, node);

    if (slab_unlikely(!slab))
        return leave_with(cache, node_alloc_elsewhere(cache, local, REACH_NEAR));

    void *object = count_miss(local, node_take_head(cache, node, slab, SHAPE_TEXTBOOK));

    slab_port_unlock(&node->lock);
    slab_port_leave();
    return object;
}

slab_frameless slab_never_inline void *slab_alloc_slow(struct kmem_cache *cache,
                                                       struct hart_cache *local)
{
    if (share_exists(local) && cache->way == WAY_PLAIN)
        return alloc_plainly(cache, local);
    if (share_exists(local) && cache->way == WAY_TEXTBOOK && !SLAB_FOR_SIZE)
        return alloc_textbook(cache, local);
    return alloc_carefully(cache, __builtin_return_address(0), true);
}

slab_frameless slab_never_inline void slab_free_slow(struct kmem_cache *cache,
                                                     struct hart_cache *local, void *object)
{
    if (share_exists(local) && cache->way == WAY_PLAIN)
        free_plainly(cache, local, object);
    else if (share_exists(local) && cache->way == WAY_TEXTBOOK && !SLAB_FOR_SIZE)
        drain_textbook_and_leave(cache, local, object);
    else
        free_carefully(cache, object, __builtin_return_address(0));
}

void *kmem_cache_alloc_nowait(struct kmem_cache *cache)
{
    void *object = slab_pop(slab_enter(cache));

    if (object)
        return slab_port_leave_fast(object);
    return alloc_carefully(cache, __builtin_return_address(0), false);
}

// The fast path as ordinary functions, for code that declares them itself or is in another library.

slab_frameless void *slab_alloc_called(struct kmem_cache *cache)
{
    return kmem_cache_alloc(cache);
}

void *slab_zalloc_called(struct kmem_cache *cache)
{
    return allocated_for(__builtin_return_address(0), kmem_cache_zalloc(cache));
}

slab_frameless void slab_free_called(struct kmem_cache *cache, void *object)
{
    kmem_cache_free(cache, object);
}
