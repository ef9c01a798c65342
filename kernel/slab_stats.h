// What can be read from a live cache and set on it. User programs include this too.
#pragma once

#include "slab_param.h"

enum kmem_policy {
    KMEM_POLICY_PERCPU, // magazine, active slab, node
    KMEM_POLICY_LOCKED, // the node alone: one lock for every operation
};

enum kmem_setting {
    KMEM_SET_POLICY,   // an enum kmem_policy
    KMEM_SET_TRACE,    // 0 or 1
    KMEM_SET_MAGAZINE, // fixes the size, up to SLAB_MAX_MAGAZINE; 0 leaves only the active slab
    KMEM_SHRINK,       // the value is ignored; the result is the pages given back
};

// One hart's use of one cache, since the cache was made.
struct kmem_counters {
    unsigned long hits;         // allocations that the magazine served as it was
    unsigned long misses;       // all other allocations
    unsigned long refills;      // batches moved into the magazine
    unsigned long drains;       // batches moved out of it
    unsigned long remote_frees; // objects returned to a slab that another hart took from last
    unsigned long slabs_made;
    unsigned long slabs_released;
    unsigned long locks;     // acquisitions of the node's lock
    unsigned long contended; // those that had to wait
    unsigned long spins;     // turns of the waiting loop
};

struct kmem_hart_stats {
    unsigned magazine_size;  // the cache's, or more after contention
    unsigned magazine_count; // objects in the magazine
    unsigned active_free;    // free objects in the active slab
    unsigned long active;    // the active slab's address, or 0
    struct kmem_counters counters;
};

struct kmem_cache_stats {
    char name[MP2_CACHE_MAX_NAME];
    unsigned object_size;
    unsigned stride; // bytes from one object to the next
    unsigned objects_per_slab;
    unsigned pages_per_slab;
    unsigned in_cache_objects;
    unsigned own_pages; // hold the kmem_cache and the magazines, and are not slabs
    unsigned policy;    // an enum kmem_policy
    unsigned magazine_size;
    unsigned traced;
    unsigned debug;
    unsigned long objects; // live or free, the in-cache ones included
    unsigned long live_objects;
    unsigned long slabs; // the in-cache one not included
    unsigned long peak_slabs;
    unsigned long partial_slabs; // on the node's list, empty ones included
    unsigned long empty_slabs;   // those of them with every object free
    struct kmem_counters total;
    unsigned hart_count;
    struct kmem_hart_stats harts[SLAB_MAX_HARTS];
};
