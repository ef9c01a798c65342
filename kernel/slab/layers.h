// What each layer offers to those above it, from the top down. Unless a comment says otherwise, the
// caller holds no lock, and is inside the guard of the hart that `local` belongs to or has paused
// the harts.
#pragma once

#include "kernel/slab/state.h"
#include "kernel/slab/watch/log.h"

// An allocation looks to the hart's own node, and to crowded ones. Only when pages are out does it
// take from any node at all.
enum slab_reach {
    REACH_NEAR,
    REACH_ANYWHERE,
};

// Counts an object that goes straight from a slab to the caller, and returns it.
static slab_quick void *count_miss(struct hart_cache *local, void *object)
{
    local->taken++;
    COUNT(local, misses, 1);
    return object;
}

// In each layer, an allocation gives NULL if it needs a new slab and cannot have one.

// magazine.c

void *magazine_alloc(struct kmem_cache *cache, struct hart_cache *local, enum slab_reach reach);
void magazine_free(struct kmem_cache *cache, struct hart_cache *local, void *object);

// Sends all that the hart holds back to the slabs: its magazine, outbox and active slab.
void magazine_flush(struct kmem_cache *cache, struct hart_cache *local);

// The same for every hart. They are paused.
void magazines_flush_all(struct kmem_cache *cache);

// Sends the share's next call down the slow path, which then follows the cache's settings.
void magazine_bar(struct hart_cache *local);

// direct.c, in place of the magazine where its size is 0.

void *direct_alloc(struct kmem_cache *cache, struct hart_cache *local, enum slab_reach reach);
void direct_free(struct kmem_cache *cache, struct hart_cache *local, void *object);

// active.c

// Fills the slots from `top` up to `end`, or at least one of them, and returns where it got to.
// That is `top` if it needs a new slab, and cannot have one.
void **active_refill(struct kmem_cache *cache, struct hart_cache *local, void **top, void **end,
                     enum slab_reach reach);

// Returns the rest of the active slab's objects to its node.
void active_flush(struct kmem_cache *cache, struct hart_cache *local);

// adopt.c. Each gives a node on the hart's own node of memory, or NULL: the one that has the
// in-cache slab, if that has a free object; and one whose hart has stayed away from its slabs for
// long enough.

struct slab_node *adopt_find_in_cache(const struct kmem_cache *cache,
                                      const struct hart_cache *local);
struct slab_node *adopt_find_donor(const struct kmem_cache *cache, struct hart_cache *local);

// drain.c. What is no object of the cache, or is free already, is reported and left out.

// Returns objects to their slabs. It overwrites the array.
void drain_objects(struct kmem_cache *cache, struct hart_cache *local, void **objects, void **end);
void drain_one(struct kmem_cache *cache, struct hart_cache *local, void *object);

// The same for a cache of SHAPE_TEXTBOOK that is not watched. It also leaves the guard.
void drain_textbook_and_leave(struct kmem_cache *cache, struct hart_cache *local, void *object);

// The same as drain_one(), for an object that passes the hart's own layers by. The log has a line
// for that.
void return_to_node(struct kmem_cache *cache, struct hart_cache *local, void *object);

// runs.c, for objects of any nodes. The first returns where those begin that it had no room for.
// The second is for the objects of one word of a slab's bits.

void **drain_in_runs(struct kmem_cache *cache, struct hart_cache *local, void **objects,
                     void **end);
void drain_bits(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab, size_t word,
                slab_word bits);

// node.c

void node_init(struct slab_node *node, unsigned number);

// The locked policy's allocation, and its second half: for when the hart's node has no free object.
// Its free is drain_one().
void *node_alloc(struct kmem_cache *cache, struct hart_cache *local, enum slab_reach reach);
void *node_alloc_elsewhere(struct kmem_cache *cache, struct hart_cache *local,
                           enum slab_reach reach);

// Passes the empty slabs that the release rule has kept to spares_put().
void node_shrink(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node);

// spare.c

// A list of empty slabs, linked by `next`.
struct slab_chain {
    struct slab *first, *last;
    size_t count;
};

static slab_quick void chain_push(struct slab_chain *chain, struct slab *slab)
{
    slab->next = chain->first;
    chain->first = slab;
    if (chain->count++ == 0)
        chain->last = slab;
}

// Keeps a chain of slabs that have left `node` as its spares, and releases those that there is no
// room for.
void spares_put(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node,
                struct slab *first, struct slab *last, size_t count);

// Makes a slab that has just been constructed a spare of the hart's node.
void spares_add_new(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab);

// As slabs_make(), but a hart that keeps many spares of other caches gives up as many.
struct slab *spares_make(struct kmem_cache *cache, struct hart_cache *local, size_t count);

// Each returns a list of up to `count` empty slabs, which now count as the hart's node's. The first
// takes `node`'s spares. The second makes new slabs, unless those would need constructors.
struct slab *spares_take(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node,
                         size_t count);
struct slab *spares_grow(struct kmem_cache *cache, struct hart_cache *local, size_t count);

// For a trim on the harts of the mask `trimmers`: makes surplus of the spares that have not been
// needed since one of those harts was last here.
void spares_age(struct slab_node *node, uint32_t trimmers);

// Makes surplus of all of them. The harts are paused.
void spares_give_up(struct slab_node *node);

// Takes up to `count` of one node's surplus, as a list that the cache no longer counts.
struct slab *spares_take_surplus(struct kmem_cache *cache, unsigned hart, size_t count);

// page.c

// A list of up to `count` new slabs, which are nowhere yet.
struct slab *slabs_make(struct kmem_cache *cache, unsigned hart, size_t count);

// Gives back the pages of a list of slabs that the cache no longer counts. Returns how many.
size_t slabs_release(struct kmem_cache *cache, unsigned hart, struct slab *slabs);

// Makes `pages` a slab, and no slab again.
struct slab *slab_describe(struct kmem_cache *cache, void *pages, size_t count, size_t capacity);
void slab_forget(struct slab *slab);

// Count a list of new slabs as the hart's node's; a list that leaves `node` for good; or slabs that
// have changed nodes.
void tally_add(struct kmem_cache *cache, struct hart_cache *local, struct slab *slabs);
void tally_remove(struct kmem_cache *cache, unsigned hart, struct slab_node *node,
                  struct slab *slabs);
void tally_move(struct kmem_cache *cache, struct slab_node *from, struct slab_node *to,
                size_t count);

// Run the constructors and the destructors of one slab. Outside the guard.
void slab_construct(struct kmem_cache *cache, struct slab *slab);
void slab_destruct(struct kmem_cache *cache, struct slab *slab);

// As slab_port_pause_harts() and slab_port_resume_harts(), for a pauser that may move pages.
unsigned slab_pause(void);
void slab_resume(void);

// Beside the layers: reclaim.c

// Returns to their slabs the objects that a debug cache has held back. `pauser` has paused the
// harts.
void cache_end_quarantine(struct kmem_cache *cache, unsigned pauser);

// Returns every free object to its slab, and releases every empty slab that has no destructor. The
// others become surplus. `pauser` has paused the harts. Returns the pages given back.
size_t cache_shrink(struct kmem_cache *cache, unsigned pauser);

// Inside the guard, which it leaves: runs the destructors of one of the cache's surplus slabs, and
// releases it. Returns its pages, or 0 if there is none. `is_optional` lets it give 0 if this hart
// is deep in destructors already.
size_t cache_destruct_and_leave(struct kmem_cache *cache, unsigned hart, bool is_optional);

// Ends a pause, and does that for all of the cache's surplus. Returns the pages.
size_t cache_resume_and_destruct(struct kmem_cache *cache);

// Inside the guard: whether a reclaim could find anything for a cache that has its own source.
bool source_is_held(const struct kmem_cache *cache, unsigned hart);

// Frees all that can be spared of `source`'s pages, or if that is NULL of the port's. It is called
// outside the guard, and returns with the harts paused, as slab_pause() does.
unsigned slab_reclaim_and_pause(const struct kmem_page_source *source);

// share.c

// A zeroed cache with its nodes and first shares; or NULL, if the port has too few pages.
struct kmem_cache *cache_alloc_pages(unsigned hart);
void cache_free_pages(struct kmem_cache *cache, unsigned hart);

// Has the hart's trims see to a share that may now hold objects.
static inline void share_open(struct hart_cache *local)
{
    if (slab_unlikely(!local->is_open)) {
        slab_poke(local->is_open, true);
        slab_port_request_trim();
    }
}

// Gives a share the node and the outbox that the cache's settings call for. It is flushed.
void share_configure(struct kmem_cache *cache, struct hart_cache *local);

// Makes the share of a hart that has none. NULL if the port has no pages.
struct hart_cache *share_add(struct kmem_cache *cache, unsigned hart);

// Frees those of them whose node has no slab. The harts are paused and flushed. Returns the pages.
size_t shares_shrink(struct kmem_cache *cache, unsigned pauser);

// A hart's share if it has one, or else hart 0's. A pauser may work with that. Others may only
// count released slabs there, under the tally's lock.
static inline struct hart_cache *share_or_first(const struct kmem_cache *cache, unsigned hart)
{
    struct hart_cache *local = share_of(cache, hart);

    return share_exists(local) ? local : *slab_share(cache, 0);
}

// cache.c

// A cache's pages last while it has a user. Inside the guard.
void cache_add_user(struct kmem_cache *cache);
void cache_drop_user(struct kmem_cache *cache, unsigned hart);

// The oldest cache of that name, or NULL. The harts are paused.
struct kmem_cache *cache_named(const char *name);

// tune.c

// Makes all that follows from the cache's settings follow them. The harts are paused and flushed,
// or nobody else knows the cache yet.
void cache_apply_settings(struct kmem_cache *cache);

// The same for hooks and for tracing, which need no flush. The second tells the log's reader where
// it has a gap.
void cache_apply_watchers(struct kmem_cache *cache);
void cache_apply_tracing(struct kmem_cache *cache, unsigned pauser);

// layout.c

// Fills in the layout from object_size, flags, construct and `align`, a power of two from 8 up.
void layout_cache(struct kmem_cache *cache, size_t align);

// The fewest pages that hold one of the cache's objects, and the objects that `pages` hold.
size_t layout_fewest_pages(const struct kmem_cache *cache);
size_t layout_capacity(const struct kmem_cache *cache, size_t pages);
