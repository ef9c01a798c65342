// What can be read from a cache. User programs include this too.
#pragma once

#include "slab_options.h"
#include "slab_param.h"

// The harts that have a row in the statistics. port.h lowers it for a kernel that has fewer.
#ifndef KMEM_STATS_HARTS
#define KMEM_STATS_HARTS 32
#endif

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

// The live objects that one function has allocated from debug caches.
struct kmem_holder {
    char function[56];     // its name, or empty if the port knows none
    unsigned long address; // where it starts; with no name, where the call returns to
    unsigned long objects;
    unsigned long bytes;
};

// A place in the list of caches, and the statistics of the cache there.
struct kmem_report {
    unsigned long serial; // counts the caches that have been made, from 1
    struct kmem_cache_stats stats;
};
