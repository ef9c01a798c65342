// What each layer offers to those above it, from the top down. Unless a comment says otherwise, the
// caller is inside the guard of the hart that `local` belongs to, or has paused the harts.
#pragma once

#include "kernel/slab/state.h"
#include "kernel/slab/watch/events.h"

// magazine.c

void *magazine_alloc(struct kmem_cache *cache, struct hart_cache *local); // NULL if out of pages
void magazine_free(struct kmem_cache *cache, struct hart_cache *local, void *object);

// Sends all that is in the magazine and the outbox back to its slabs.
void magazine_flush(struct kmem_cache *cache, struct hart_cache *local);

// Makes a share follow the cache's settings. It must be flushed if a size has changed.
void magazine_configure(const struct kmem_cache *cache, struct hart_cache *local);

// hart.c

// Take up to `wanted` objects, and return how many. The first takes from the hart's open slabs, of
// which there is one. The second is for when there is none, and returns 0 if there are no pages.
size_t hart_take(struct kmem_cache *cache, struct hart_cache *local, void **objects, size_t wanted);
size_t hart_restock(struct kmem_cache *cache, struct hart_cache *local, void **objects,
                    size_t wanted);

// Returns objects to their slabs, whoever owns those. It overwrites the array.
void hart_give(struct kmem_cache *cache, struct hart_cache *local, void **objects, size_t count);

// Sorts what is in the hart's inbox into its slabs.
void hart_receive(unsigned hart);

// Give slabs to the node: open ones, until the share keeps at most `count` objects; or a full one.
void hart_retire_down_to(struct kmem_cache *cache, struct hart_cache *local, size_t count);
void hart_retire_full(struct kmem_cache *cache, struct hart_cache *local, struct slab *slab);

// Has the hart's trims look at this share.
static inline void hart_note_keeping(struct hart_cache *local)
{
    if (slab_unlikely(!local->link.next) && local->cache->most_kept) {
        list_add_tail(&local->link, &local->home->keeping);
        local->is_aged = false;
        slab_port_request_trim();
    }
}

// inbox.c

// Sends `owner` those of the objects that are of its slabs. The others move to the front of the
// array, and the result is where they end.
void **inbox_send(struct kmem_cache *cache, struct hart_cache *local, long owner, void **objects,
                  void **end);

// Empties the hart's inbox, and returns the chain of objects.
void *inbox_fetch(unsigned hart);

// For a trim of `keeper`'s: whether mail that it has sent still waits, and whether some has waited
// since its last trim.
bool inbox_age_all(unsigned keeper, bool *is_overdue);

// node.c

// The locked policy, for a cache with plain links on one node. NULL means that pages are out. The
// second also leaves the guard.
void *node_alloc(struct kmem_cache *cache, struct hart_cache *local);
void node_free_and_leave(struct kmem_cache *cache, struct hart_cache *local, void *object);

// Gives the node a new slab, and takes up to `wanted` of its objects. Returns how many.
size_t node_grow(struct kmem_cache *cache, struct hart_cache *local, void **objects, size_t wanted);

// Finds up to `wanted` objects for a hart that has no open slab. Those of slabs that it may own
// come on its open list, and are added to `*in_slabs`. Returns how many others it put in `objects`.
size_t node_supply(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node,
                   void **objects, size_t wanted, size_t *in_slabs);

// The same as inbox_send(), for the slabs of the node that the first object is from.
void **node_give(struct kmem_cache *cache, struct hart_cache *local, void **objects, void **end);

// Another node that has free objects, if the hart's own has run out of pages; or NULL.
struct slab_node *node_instead(struct kmem_cache *cache, struct hart_cache *local);

// Takes a list of slabs that a hart gives up, with `taken` and `first_free` set. May release some.
void node_put_slabs(struct kmem_cache *cache, struct hart_cache *local, struct slab_node *node,
                    struct slab *slabs);

// Counts new slabs; releases every empty one.
void node_add_slabs(struct hart_cache *local, struct slab_node *node, size_t count);
void node_shrink(struct kmem_cache *cache, struct hart_cache *local);

// page.c

// Pages for one slab, from the port or from the cache's own source.
void *slab_get_pages(struct kmem_cache *cache, unsigned hart);
void slab_put_pages(struct kmem_cache *cache, unsigned hart, void *pages);

// Fill in and clear the descriptors of a slab of `count` pages.
struct slab *slab_describe(struct kmem_cache *cache, void *pages, size_t count, int owner);
void slab_forget(struct slab *slab, size_t count);

// Makes up to `*count` slabs of one node's memory, for this hart, and says there how many. Returns
// a list of them, the newest first. The caller of this and the next two holds no lock.
struct slab *slab_make(struct kmem_cache *cache, struct hart_cache *local, size_t *count);

// Give back a list of empty slabs that no node counts; or just one, which is doomed instead if it
// has destructors.
void slab_release(struct kmem_cache *cache, struct hart_cache *local, struct slab *slabs);
void slab_release_tended(struct kmem_cache *cache, unsigned hart, struct slab *slab);

// Run the constructors and the destructors of one slab. Outside the guard.
void slab_construct(struct kmem_cache *cache, struct slab *slab);
void slab_destruct(struct kmem_cache *cache, struct slab *slab);

unsigned slab_pause(void); // as slab_port_pause_harts()

// These leave the guard, or end a pause, and then finish the doomed slabs of `cache`, or with
// `of_all` those of every cache. Any others are left for a trim.
void slab_leave(unsigned hart, const struct kmem_cache *cache, bool of_all);
void slab_resume(const struct kmem_cache *cache, bool of_all);

// Whether a pauser that called slab_resume() now would finish any.
bool slab_has_doomed(const struct kmem_cache *cache, bool of_all);

static inline void slab_set_owner(const struct kmem_cache *cache, struct slab *slab, int owner)
{
    struct page_descriptor *descriptor = (struct page_descriptor *)slab;

    slab_poke(slab->owner, (int16_t)owner);
    for (size_t i = 1; slab_unlikely(i < cache->pages_per_slab) && slab != cache->in_cache; i++)
        slab_poke(descriptor[i].slab.owner, (int16_t)owner);
}

// `start` is the slab's address.
static inline void slab_set_first_free(struct slab *slab, const char *start, const void *head)
{
    slab->first_free = (uint16_t)(((uintptr_t)head - (uintptr_t)start) / SLAB_MIN_ALIGN);
}

static inline void slab_push_on(struct slab **list, struct slab *slab)
{
    slab->own.next = *list;
    *list = slab;
}

// freelist.c. The caller owns the list that it passes.

// A chain is like a free list, but its objects may be of any slabs and caches.
void *chain_decode(const struct kmem_cache *cache, void *object);

void freelist_set_next(const struct kmem_cache *cache, void *object, void *next);

// Links `count` neighbouring objects, at least one, and returns the head.
void *freelist_build(const struct kmem_cache *cache, char *first, unsigned count);

// Whether the link is simply an object's first word. A loop asks once, and passes on the answer.
static inline bool link_is_first_word(const struct kmem_cache *cache)
{
    return slab_likely(cache->link_kind == SLAB_LINK_PLAIN);
}

static slab_always_inline void *link_read(const struct kmem_cache *cache, void *object,
                                          bool is_first_word)
{
    return is_first_word ? *(void **)object : freelist_next(cache, object);
}

static slab_always_inline void *chain_next(const struct kmem_cache *cache, void *object,
                                           bool is_first_word)
{
    return is_first_word ? *(void **)object : chain_decode(cache, object);
}

static slab_always_inline void link_write(const struct kmem_cache *cache, void *object, void *next,
                                          bool is_first_word)
{
    if (is_first_word)
        *(void **)object = next;
    else
        freelist_set_next(cache, object, next);
}

// Beside the layers: reclaim.c

// Gives slabs to the node, if an operation has left its hart with too much. The log shows that as a
// flush, so it comes after the operation.
void hart_shed_now(struct hart_cache *local);

static inline void hart_shed(struct hart_cache *local)
{
    if (slab_unlikely(local->free_count > local->allowance ||
                      local->home->kept_bytes > local->home->budget))
        hart_shed_now(local);
}

// Empty every inbox. The first is for a pauser. The second takes slab_resume()'s arguments.
void harts_deliver(void);
void pause_and_deliver(const struct kmem_cache *cache, bool of_all);

// Returns every free object to its slab and that to the node, and with `shrink` releases every
// empty slab. `pauser` has paused the harts.
void cache_flush(struct kmem_cache *cache, unsigned pauser, bool shrink);

// Frees all that the system and the caches can spare, and returns with the harts paused, as
// slab_port_pause_harts() does. The caller is outside the guard, and allocates from `cache`, if
// any.
unsigned slab_reclaim_and_pause(const struct kmem_cache *cache);

// Pages for kmalloc's large blocks. Outside the guard.
void *slab_alloc_pages(size_t count, bool may_wait);
void slab_free_pages(void *pages, size_t count);

// cache.c

// Makes the share of a hart that has none. NULL if the port has no pages.
struct hart_cache *share_add(struct kmem_cache *cache, unsigned hart);

// Frees those of them that own no slab. The harts are paused and flushed. Returns their pages.
size_t shares_shrink(struct kmem_cache *cache, unsigned pauser);

// A share for a pauser to work with: its own, if it has one.
static inline struct hart_cache *pausers_share(const struct kmem_cache *cache, unsigned pauser)
{
    struct hart_cache *local = *slab_share(cache, pauser);

    return share_exists(local) ? local : *slab_share(cache, 0);
}

// Counts one user of a cache less. The last frees its pages.
void cache_drop_user(struct kmem_cache *cache, unsigned hart);

// control.c

// Makes all that follows from the cache's settings follow them. The harts are paused, or nobody
// else knows the cache yet.
void cache_apply_settings(struct kmem_cache *cache);

// layout.c

// Fills in the layout from object_size, flags, construct and `align`, a power of two from 8 up.
void layout_cache(struct kmem_cache *cache, size_t align);
