// What can be asked of a cache, set on it and read from it. User programs include this too.
#pragma once

#include "slab_param.h"

// The harts that have a row in the statistics. port.h lowers it for a kernel that has fewer.
#ifndef KMEM_STATS_HARTS
#define KMEM_STATS_HARTS 32
#endif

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

// One hart's use of one cache, since the cache was made.
struct kmem_counters {
    unsigned long hits;         // allocations that the magazine served as it was
    unsigned long misses;       // all other allocations
    unsigned long refills;      // batches moved from slabs into the magazine
    unsigned long drains;       // batches moved back
    unsigned long remote_frees; // objects returned to another node than the hart's own
    unsigned long slabs_made;
    unsigned long slabs_released;
    unsigned long locks;     // acquisitions of any lock of the allocator's
    unsigned long contended; // those that had to wait
    unsigned long spins;     // turns of the waiting loop
};

struct kmem_hart_stats {
    unsigned magazine_size;
    unsigned magazine_count; // objects in the magazine
    unsigned active_free;    // objects that the hart has yet to take from its active slab
    unsigned outbox_count;   // objects in the outbox
    unsigned long active;    // the address of its active slab, or 0
    unsigned partial_slabs;  // on its node, which other harts may share
    unsigned spare_slabs;    // likewise
    struct kmem_counters counters;
};

struct kmem_cache_stats {
    char name[SLAB_NAME_MAX];
    unsigned object_size;
    unsigned stride; // bytes from one object to the next
    unsigned objects_per_slab;
    unsigned pages_per_slab;
    unsigned in_cache_objects;
    unsigned own_pages; // hold the kmem_cache, its nodes and the magazines, and are not slabs
    unsigned policy;    // an enum kmem_policy
    unsigned magazine_size;
    unsigned depot_size; // the setting
    unsigned node_count;
    unsigned traced;
    unsigned debug;
    unsigned long objects; // live or free, the in-cache ones included
    unsigned long live_objects;
    unsigned long slabs; // the spare ones included, and the in-cache one not
    unsigned long pages; // in those
    unsigned long peak_slabs;
    unsigned long partial_slabs; // on the nodes' lists, empty ones included
    unsigned long empty_slabs;   // those of them with every object free
    unsigned long spare_slabs;
    struct kmem_counters total; // of all harts
    unsigned hart_count;        // the rows that are filled in
    struct kmem_hart_stats harts[KMEM_STATS_HARTS];
};

// A place in the list of caches, and the statistics of the cache there.
struct kmem_report {
    unsigned long serial; // counts the caches that have been made, from 1
    struct kmem_cache_stats stats;
};
