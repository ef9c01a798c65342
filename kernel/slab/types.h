// The allocator's data. slab.c says which lock guards what.
#pragma once

#include "kernel/slab/port.h"

#include "kernel/list.h"
#include "kernel/slab_stats.h"

#define slab_likely(condition)   __builtin_expect(!!(condition), 1)
#define slab_unlikely(condition) __builtin_expect(!!(condition), 0)

#define slab_always_inline inline __attribute__((always_inline))

// For a function that makes only tail calls, so that a backtrace loses nothing without its frame.
#if __has_attribute(optimize)
#define slab_frameless __attribute__((optimize("omit-frame-pointer")))
#else
#define slab_frameless
#endif

// For a word that one hart reads, with no lock, while another may write it. Each is one plain load
// or store; for RISC-V, some compilers would make a swap of the atomic one.
#ifdef __riscv
#define slab_peek(word)        (*(volatile __typeof__(word) *)&(word))
#define slab_poke(word, value) (slab_peek(word) = (value))
#else
#define slab_peek(word)        __atomic_load_n(&(word), __ATOMIC_RELAXED)
#define slab_poke(word, value) __atomic_store_n(&(word), value, __ATOMIC_RELAXED)
#endif

#define SLAB_CACHE_LINE 64

// With more harts than this, their table would crowd the objects out of a cache's page.
#define SLAB_MANY_HARTS (SLAB_MAX_HARTS > 32)

// A slab's owner is a hart's number, or one of these.
#define SLAB_NODE   (-1)
#define SLAB_NOBODY (-2) // its constructors or destructors have yet to run

// A run of pages cut into objects. This lives in the first page's descriptor, not in the page.
struct slab {
    union {
        struct list_head link; // the node's: on its partial list, if it has a free object
        struct {
            struct slab *next; // on the hart's `open` list, if it has a free object
            void *free_list;
        } own; // a hart's. Nothing counts its objects, which keeps a free short
        struct {
            char *end;
            size_t pages;
        } block; // no slab, but a large block of kmalloc's
    };
    int16_t owner;       // in every page's descriptor. It changes under the node's lock
    uint8_t page_index;  // in every page's descriptor: how far back the slab's first page is
    uint8_t last_hart;   // the last to take objects from it; only the counters care
    uint16_t taken;      // the node's: objects that are not on the free list
    uint16_t first_free; // the node's: the offset of that list's head, in eights
};

// One for each page of memory, so that an object's slab and cache follow from its address.
struct page_descriptor {
    struct slab slab;
    struct kmem_cache *cache; // NULL if the page is no part of a slab
};

struct kmem_config {
    void *memory;                        // every page that the port hands out lies in the
    size_t pages;                        // `pages` pages that start at `memory`
    struct page_descriptor *descriptors; // `pages` of them

    // The rest may be NULL. The last two tell a sanitizer when an object may be touched.
    unsigned (*extra_flags)(const char *cache_name); // adds to each new cache's flags
    void (*on_alloc)(const struct kmem_cache *cache, void *object);
    void (*on_free)(const struct kmem_cache *cache, void *object);
};

// Written over the first object of a parcel. See inbox.c.
struct parcel_label {
    void *link;
    int16_t length;  // in objects
    int16_t to_last; // in bytes
};

// Objects of any caches that other harts have freed, on their way to this hart's slabs.
struct slab_inbox {
    _Alignas(SLAB_CACHE_LINE) struct slab_lock lock; // guards the rest
    void *objects;                                   // a chain
    size_t bytes;
    bool has_mail;
    bool is_aged;    // the keeper's last trim saw it so already
    uint16_t keeper; // 1 + the hart whose trims see to it that the mail is fetched, or 0
};

// What one hart has, over all caches.
struct slab_hart {
    struct slab_inbox inbox;
    struct list_head keeping; // its shares that hold something for a trim, the oldest first
    size_t kept_bytes;        // free in the slabs of those
    struct slab *doomed;      // a list of released slabs whose destructors have yet to run
    size_t budget; // the most that those may be: SLAB_DEPOT_BYTES, unless it has just grown
    struct slab *constructed; // a new slab that the allocation under way may use
    bool saw_overflow;        // of an inbox that it sent to
};

// One hart's share of one cache.
struct hart_cache {
    // The rarely used fill the first cache line, and what the fast path uses fills the second.
    struct list_head link; // on home->keeping; `next` is NULL if not
    struct kmem_cache *cache;
    struct slab_node *node; // the nearest
    struct slab_hart *home;
    unsigned posted; // objects sent less received. Only the harts' sum means anything
    unsigned batches_sent, slabs_taken; // to inboxes, and from the node
    unsigned owned;                     // its slabs, the full ones included
    void **full;                        // where `top` is when the magazine must be drained

    // A limit of NULL, or a countdown of 0, keeps the fast path out.
    void **top;
    void **limit, **own_limit; // see slab_push()
    void **outbox_top, **outbox_limit;
    long countdown;        // allocations until the next review
    uintptr_t descriptors; // a copy of slab_memory.origin
    int16_t hart;

    bool is_aged;      // since the last trim, it has not needed what it keeps
    bool has_shed;     // since it last ran out of slabs
    bool is_draining;  // the magazine has been drained since its last refill
    bool has_refilled; // since the last review
    bool met_unowned;  // since then, an object of one of the node's slabs went to the outbox
    bool is_choosy;    // only objects of the hart's own slabs may enter the magazine

    struct slab *open;   // a list of the hart's slabs that have a free object
    struct slab *active; // the one that it took from last
    unsigned free_count; // objects on the free lists of its slabs
    unsigned allowance;  // the most that it may keep there

    struct kmem_counters counters; // `hits` is ahead by `countdown`

    void *slots[1 + SLAB_MAX_MAGAZINE + 1]; // a NULL, the magazine, and then the outbox
};

// The slabs of one node of memory that no hart owns. Most machines have one node.
struct slab_node {
    _Alignas(SLAB_CACHE_LINE) struct slab_lock lock; // guards the rest, and those slabs
    struct list_head partial; // slabs with a free object, the empty ones last
    unsigned partial_count;
    unsigned long free_count; // objects on their free lists, and on the in-cache slab's
    unsigned long slab_count; // in this node's memory, whoever owns them
    unsigned long peak_slab_count;
};

// How a free object points to the next.
enum slab_link_kind {
    SLAB_LINK_PLAIN,   // a pointer in its first word
    SLAB_LINK_AFTER,   // a pointer after its end, which leaves a constructed object intact
    SLAB_LINK_SHORT,   // a 16-bit distance, there, where a pointer would cost memory
    SLAB_LINK_CHECKED, // a scrambled pointer
};

// How much the slow path must do for a cache. Each of the last three includes the one before.
enum slab_mode {
    SLAB_PLAIN,
    SLAB_LOCKED,  // the locked policy, with plain links on one node, which has a shorter way
    SLAB_TENDED,  // it has a constructor or a destructor
    SLAB_WATCHED, // debug checks or a hook must see every operation
    SLAB_LOGGED,  // it is traced, and the master switch is on
};

// A cache takes the start of a page. The rest of that page is its in-cache slab.
struct kmem_cache {
    union {
        struct slab_node first_node;
        struct { // the course's names for its first two fields
            struct slab_lock lock;
            struct list_head partial;
        };
    };

    // Fixed at creation.
    char name[SLAB_NAME_MAX];
    unsigned long serial;
    unsigned object_size;
    unsigned flags;
    unsigned stride;          // bytes from one object to the next
    unsigned first_offset;    // of the first object in a slab
    unsigned in_cache_offset; // of the first object in this page
    unsigned objects_per_slab;
    unsigned in_cache_objects;
    unsigned pages_per_slab;
    enum slab_link_kind link_kind;
    unsigned link_offset;
    bool labels_parcels; // see inbox.c
    uintptr_t link_key;
    struct slab *in_cache;
    struct slab_node *other_nodes;         // NULL if the machine has one node
    const struct kmem_page_source *source; // NULL for the port's pages
    void (*construct)(void *object);
    void (*destruct)(void *object);

    // Changed only while the harts are paused.
    enum kmem_policy policy;
    enum slab_mode mode;
    unsigned magazine_size;
    unsigned refill_batch;
    unsigned outbox_size;
    unsigned depot_size; // the setting
    unsigned most_kept;  // what that comes to in objects; 0 if a hart owns one slab at the most
    bool traced;

    unsigned users; // under `lock`: 1 until it is destroyed, and 1 for each doomed slab
    struct list_head all_caches; // see cache.c

#if !SLAB_MANY_HARTS
    struct hart_cache *harts[SLAB_MAX_HARTS];
#endif
};

_Static_assert(sizeof(struct slab) <= 24, "the course's limit");
_Static_assert(sizeof(struct kmem_cache) + 7UL * 504 <= SLAB_PAGE_SIZE, "7 files share its page");
_Static_assert(sizeof(struct hart_cache) <= SLAB_HART_CACHE_BYTES, "the magazine is too large");

// Caches start on page boundaries, so the same field of each would compete for one set of the
// processor's cache. This is a different number of cache lines for each.
static slab_always_inline size_t slab_colour(const struct kmem_cache *cache)
{
    return (uintptr_t)cache / SLAB_PAGE_SIZE * SLAB_CACHE_LINE;
}

// A hart's entry in the table of shares. A large table has pages of its own, just before the
// cache's.
static slab_always_inline struct hart_cache **slab_share(const struct kmem_cache *cache,
                                                         size_t hart)
{
#if SLAB_MANY_HARTS
    return (struct hart_cache **)cache - SLAB_MAX_HARTS +
           (hart + slab_colour(cache) / sizeof(void *)) % SLAB_MAX_HARTS;
#else
    return (struct hart_cache **)cache->harts + hart;
#endif
}

// `origin` is where the descriptor of address 0 would be, so a look-up is two shifts and an add.
static slab_always_inline struct page_descriptor *slab_look_up(uintptr_t origin,
                                                               const void *address)
{
    return (void *)(origin + (uintptr_t)address / SLAB_PAGE_SIZE * sizeof(struct page_descriptor));
}

// Without the node's lock the answer may be out of date, unless it is the caller's own hart.
static slab_always_inline long slab_owner_of(const struct slab *slab)
{
#ifdef __riscv
    long owner;

    __asm__ volatile("lh %0, %1" : "=r"(owner) : "m"(slab->owner)); // a peek would take three
    return owner;
#else
    return slab_peek(slab->owner);
#endif
}

static slab_always_inline long slab_owner(const struct hart_cache *local, const void *object)
{
    return slab_owner_of(&slab_look_up(local->descriptors, object)->slab);
}
