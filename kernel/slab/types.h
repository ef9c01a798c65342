// The allocator's data. slab.c says which lock guards what.
#pragma once

#include "kernel/slab/port.h"

#include "kernel/list.h"
#include "kernel/slab_stats.h"

#define SLAB_CACHE_LINE 64

// With more harts than this, their table would crowd the objects out of a cache's page.
#define SLAB_MANY_HARTS (SLAB_MAX_HARTS > 32)

// A set of a slab's objects has a bit for each, in words.
typedef unsigned long slab_word;
#define SLAB_WORD_BITS       (8 * sizeof(slab_word))
#define SLAB_MAX_WORDS       (SLAB_MAX_OBJECTS / SLAB_WORD_BITS)
#define SLAB_DESCRIPTOR_BITS 256

// A slab's *place* says which node it belongs to, and whether that node has a free object of it. It
// is one number, so that the fast path can ask both with one comparison.
#define SLAB_PARTIAL_AT(node_number) (2 * (node_number))
#define SLAB_FULL_AT(node_number)    (2 * (node_number) + 1)
#define SLAB_NOWHERE                 (-2) // it is empty, and new, spare or about to be released

// A run of pages cut into objects. This lives in the first page's descriptor, not in the page.
struct slab {
    union {
        struct list_head link; // on its node's partial list. A full slab is on no list
        struct slab *next;     // on a list of slabs that are nowhere
        struct {
            char *end;
            size_t pages;
        } block; // no slab, but a large block of kmalloc's
    };
    int16_t place;      // it changes under its node's lock. The other pages have a copy, as a hint
    uint8_t page_index; // in every page's descriptor: how far back the slab's first page is
    uint8_t page_count;
    uint16_t capacity;   // the objects that those pages have room for
    uint16_t first_free; // with a free list: the index of its head
};

// One for each page of memory, so that an object's slab and cache follow from its address.
struct page_descriptor {
    _Alignas(SLAB_CACHE_LINE) struct slab slab;
    struct kmem_cache *cache; // NULL if the page is no part of a slab

    // An object's bit is set while it is away from its slab: in use, or held by a hart.
    slab_word taken[SLAB_DESCRIPTOR_BITS / SLAB_WORD_BITS];
};

// A cache has a node for each hart, or else one for each node of memory, which harts share.
struct slab_node {
    struct slab_lock lock;    // guards the next two, and the node's slabs
    struct list_head partial; // slabs with a free object, any empty ones last
    unsigned partial_count;
    uint16_t number;
    uint8_t trips; // that its own hart has made, modulo 256. Only that hart writes it

    // The lock of `hart` guards these. See spare.c.
    struct slab_hart *hart;
    struct slab *spares;
    unsigned spare_count;
    unsigned unneeded; // the fewest spares that there have been since they were last aged
    unsigned surplus;  // the spares that are due to be released
    uint32_t seen_by;  // a bit for each hart whose trim has been here since then
    struct list_head link;

    unsigned slab_count; // under the cache's tally lock
};

// Nodes that lie side by side are cache lines apart.
struct slab_spaced_node {
    _Alignas(SLAB_CACHE_LINE) struct slab_node node;
};

// What one hart has, over all caches.
struct slab_hart {
    _Alignas(SLAB_CACHE_LINE) struct slab_lock lock; // guards the next three
    struct list_head nodes; // those of its nodes that have spare slabs, the oldest first
    size_t spare_pages;     // in those
    unsigned destructing;   // calls that began here, and are running destructors
    uint64_t random;        // for KMEM_RANDOM_ORDER
};

// A magazine or an outbox. A NULL lies under the objects, and a limit of NULL lets none in.
struct slab_stack {
    void **top, **limit;
};

// The free objects that a hart has taken from one slab, and has yet to hand out.
struct active_slab {
    struct slab *slab;
    void *list; // with a free list: its head
    slab_word free[SLAB_MAX_WORDS];
};

// One hart's share of one cache.
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): other harts write to its node
struct hart_cache {
    // What the fast path uses fills the first cache line.
    struct slab_stack magazine, outbox;
    void **open_limit;  // the magazine's limit while it takes objects untested, or else NULL
    long allowed;       // allocations that may yet take the fast path
    int16_t full_place; // SLAB_FULL_AT() its node
    uint16_t hart;
    struct {
        uint16_t number;
        uint8_t trips, looks; // its count of trips, and how often this hart has seen it so
    } donor;                  // the node that it is watching, for slabs to adopt
    bool is_open;             // it has been used since its last flush, and so needs a trim
    bool is_lenient;          // the test passes an object of any slab of its node, full or not
    bool has_released;        // the last slabs that it emptied went back to the page allocator
    bool has_active;          // its active slab may have objects left
    uint8_t refills_in_a_row, drains_in_a_row;
    uint16_t grown; // slabs that it has made since it last returned an object

    struct kmem_cache *cache;
    struct slab_node *node;
    long taken; // objects taken from slabs, less those returned. Only the harts' sum means anything
    struct kmem_counters counters; // `hits` is ahead by `allowed`
    struct active_slab active;

#if SLAB_MANY_HARTS
    struct slab_spaced_node own_node;
#endif

    void *slots[1 + SLAB_MAX_MAGAZINE]; // a NULL, the magazine, a NULL, and the outbox
};

// A cache's slabs, the spare ones included and the in-cache one not.
struct slab_tally {
    struct slab_lock lock; // guards the rest
    unsigned slabs, peak_slabs, pages;
    unsigned users; // 1 until the cache is destroyed, and 1 for each call that releases spares
    unsigned long objects;
};

// What a cache's slabs have in common. Hot loops are compiled for the usual shapes, and what a
// shape rules out costs nothing there. Debug caches have neither of the first two.
enum slab_shape {
    SHAPE_ONE_PAGE = 1,
    SHAPE_ONE_WORD = 2, // any address in the slab has the index of a bit in one word
    SHAPE_NO_LIST = 4,
    SHAPE_ANY = 0,
    SHAPE_TEXTBOOK = SHAPE_ONE_PAGE | SHAPE_ONE_WORD, // as the `file` cache's
};

// The first layer that a call meets.
enum slab_front {
    FRONT_MAGAZINE,
    FRONT_ACTIVE_SLAB, // the magazine's size is 0
    FRONT_NODE,        // the locked policy
};

// The way in which a call takes the slow path. See slab.c.
enum slab_way {
    WAY_PLAIN,
    WAY_TEXTBOOK, // the locked policy, with a free list and SHAPE_TEXTBOOK
    WAY_CAREFUL,  // the cache is watched, or has a destructor or a source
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
    struct slab_tally tally;

    // Fixed at creation.
    char name[SLAB_NAME_MAX];
    unsigned long serial;
    unsigned object_size;
    unsigned flags;
    unsigned stride;       // bytes from one object to the next
    uint32_t inverse;      // 2^32 / stride, rounded up: a multiplication is quicker than a division
    uint16_t first_offset; // of the first object in a slab
    uint16_t objects_per_slab;
    uint8_t pages_per_slab;
    uint8_t shape; // enum slab_shape
    uint16_t in_cache_objects;
    struct slab *in_cache;
    struct slab_spaced_node *other_nodes;  // from node 1 on, or NULL
    const struct kmem_page_source *source; // NULL for the port's pages
    void (*construct)(void *object);
    void (*destruct)(void *object);

    // Changed only while the harts are paused.
    uint16_t magazine_size;
    uint16_t outbox_size;
    uint16_t depot_size;
    uint8_t policy;      // an enum kmem_policy
    uint8_t front;       // an enum slab_front
    uint8_t way;         // an enum slab_way
    bool always_tests;   // each free, and not only while a node is crowded
    bool has_hart_nodes; // the policy is percpu, and the depot is not 0
    bool traced;
    bool is_logged;  // it is traced, and the master switch is on
    bool is_watched; // the log, debug checks or a hook must see every operation

    bool has_namesake; // in the log, which also guards this

    struct list_head all_caches; // see cache.c

#if !SLAB_MANY_HARTS
    struct hart_cache *harts[SLAB_MAX_HARTS];
#endif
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

// The memory that has descriptors. Only its length changes after kmem_init().
extern SLAB_PRIVATE struct slab_memory {
    uintptr_t start;
    size_t bytes;
    uintptr_t origin; // where the descriptor of address 0 would be
} slab_memory;

_Static_assert(sizeof(struct slab) <= 24, "the course's limit");
_Static_assert(SLAB_MANY_HARTS || sizeof(struct hart_cache) <= SLAB_HART_CACHE_BYTES,
               "the magazine is too large");

static slab_always_inline bool slab_memory_contains(const void *address)
{
    return (uintptr_t)address - slab_memory.start < slab_peek(slab_memory.bytes);
}

static slab_always_inline struct page_descriptor *slab_look_up(uintptr_t origin,
                                                               const void *address)
{
    return (void *)(origin + (uintptr_t)address / SLAB_PAGE_SIZE * sizeof(struct page_descriptor));
}

static slab_always_inline struct page_descriptor *slab_descriptor(const void *address)
{
    return slab_look_up(slab_memory.origin, address);
}

// Without the node's lock the answer may be out of date.
static slab_always_inline long slab_place(const struct slab *slab)
{
    return slab_peek_short(&slab->place);
}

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
