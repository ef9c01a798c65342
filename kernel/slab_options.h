// What can be asked of a cache, and set on it. User programs include this too.
#pragma once

enum kmem_flags {
    KMEM_TRACE = 1 << 0,        // print the log
    KMEM_ONE_PAGE = 1 << 1,     // one-page slabs if the object fits, however much is left over
    KMEM_LOCKED = 1 << 2,       // start under the locked policy
    KMEM_DEBUG = 1 << 3,        // red zones, poison, and checks of every free
    KMEM_RANDOM_ORDER = 1 << 4, // hand objects out in a random order
    KMEM_ENCODE_LINKS = 1 << 5, // no link lies in an object, even with KMEM_FREE_LIST
    KMEM_NO_DEPOT = 1 << 6,     // start with a depot of 0: the harts share a node
    KMEM_SEND_HOME = 1 << 7,    // a hart never reuses an object of another node's slab
    KMEM_FREE_LIST = 1 << 8,    // link free objects through their first words, as the course asks
};

// One more flag: each slab has at least this many pages, up to 32, or as many as hold 512 objects.
#define KMEM_SLAB_PAGES(count) ((unsigned)(count) << 16)

// `construct` runs on each object when its slab is made, and `destruct` when that is released.
// Both may use other caches. They run in whichever call needs them, so they must not sleep.
struct kmem_cache_options {
    unsigned align; // a power of two up to a page; 0 means 8
    unsigned flags; // enum kmem_flags
    void (*construct)(void *object);
    void (*destruct)(void *object);
};

// A cache's own supply of pages, which must lie in the memory that kmem_init() was given. Of a
// block of kmalloc's, leave out the first page. Several harts may call these at once, with
// interrupts masked. They must not sleep or use the allocator.
struct kmem_page_source {
    void *(*alloc)(void *arg, unsigned long count); // contiguous pages, or NULL
    void (*free)(void *arg, void *pages, unsigned long count);
    void *arg;
};

enum kmem_policy {
    KMEM_POLICY_PERCPU, // magazine, active slab, node
    KMEM_POLICY_LOCKED, // the node alone: one lock for every operation
};

enum kmem_setting {
    KMEM_SET_POLICY,   // an enum kmem_policy
    KMEM_SET_TRACE,    // 0 or 1
    KMEM_SET_MAGAZINE, // every magazine's size, up to SLAB_MAX_MAGAZINE; 0 for no magazines
    KMEM_SHRINK,       // the value is ignored; the result is the pages given back
    KMEM_SET_DEPOT,    // what a hart may keep in spare slabs, up to SLAB_MAX_DEPOT units
    KMEM_CHECK,        // the value is ignored; the result is that of kmem_cache_check()
};
