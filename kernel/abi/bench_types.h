// What the benchmarks share wherever they run: in this kernel and its programs, in Linux, and on
// the host.
#pragma once

#define BENCH_NAME_SIZE 16
#define BENCH_HELP_SIZE 96

#define BENCH_USUAL_SIZE  504 // that of the course's struct file
#define BENCH_USUAL_BATCH 16

enum bench_status {
    BENCH_OK,
    BENCH_NO_MEMORY,
    BENCH_CORRUPT, // an object changed while it was in use
    BENCH_INTERRUPTED,
    BENCH_BAD_REQUEST,
    BENCH_TOO_LARGE,    // the allocator has no objects of this size
    BENCH_HANDED_TWICE, // it handed out an object that was in use
    BENCH_UNTUNABLE,    // it cannot give objects of this size the layout that was asked for
};

struct bench_locks {
    unsigned long taken;
    unsigned long contended;
    unsigned long spins;
};

// The allocations that each layer of a cache served.
struct bench_served {
    unsigned long magazine;
    unsigned long slabs;     // that were there: the hart's own, or the node's
    unsigned long new_slabs; // from the page allocator
};

// Of the objects that a run left live. Their packing is live_pages over fewest_pages.
struct bench_packing {
    unsigned long live_pages;   // that they lie in
    unsigned long fewest_pages; // that could hold their bytes
    unsigned long kept_pages;   // that the allocator still holds when it has been shrunk
};

// Nanoseconds, the clock's own cost included.
struct bench_latency {
    unsigned long p50, p99, p999, max;
};

enum bench_moment {
    BENCH_BEFORE, // the timed part
    BENCH_AFTER,
    BENCH_MOMENTS,
};

// The figures for which 0 is an answer, and so cannot stand for "not measured".
enum bench_measured {
    BENCH_HAS_LOCKS = 1 << 0,
    BENCH_HAS_HELD = 1 << 1,
};

struct bench_result {
    unsigned long pairs;                  // of all harts
    unsigned long ns;                     // from the first worker's start to the last one's end
    unsigned long handed;                 // objects freed by another hart
    unsigned long peak_pages;             // 0 if not known
    unsigned long line_ns[BENCH_MOMENTS]; // for a cache line between two harts; 0 if not known
    struct bench_packing packing;

    // The rest is measured only in our kernel.
    unsigned long measured; // enum bench_measured
    struct bench_locks locks;
    struct bench_served served;
    unsigned long page_locks; // acquisitions of the page allocator's lock
    unsigned long held;       // with BENCH_METER: cycles under the busiest shared lock
    unsigned long audited;    // with BENCH_AUDIT: the objects followed,
    unsigned long foreign;    // and those of them that came from another node than the hart's

    // With BENCH_TIME_CALLS. `clock` has nothing between its two readings.
    struct bench_latency alloc, free, clock;
};

// What can be set on an allocator that is one of our caches.
enum bench_setting {
    BENCH_MAGAZINE,
    BENCH_DEPOT,
    BENCH_SLAB_PAGES,
    BENCH_FREE_SET, // enum bench_free_set
    BENCH_FEATURES, // enum bench_feature
    BENCH_SETTINGS,
};

#define BENCH_UNSET (-1) // the cache's own choice

enum bench_flag {
    BENCH_DEFAULT = 1 << 0,     // takes part when the command line names none
    BENCH_IN_SYSCALLS = 1 << 1, // a workload of system calls, or an allocator that can serve one

    // Of an allocator.
    BENCH_CACHE = 1 << 2,     // one of our slab caches, which can be tuned
    BENCH_TIMED = 1 << 3,     // takes part in -l without being named
    BENCH_REFERENCE = 1 << 4, // the others are compared with it
    BENCH_CALLED = 1 << 5,    // kept behind function calls

    // Of a workload.
    BENCH_ANY_BATCH = 1 << 6,   // the batch is what it holds at once, so worth a sweep
    BENCH_HAND_OVER = 1 << 7,   // the batch is what it passes to another hart at once
    BENCH_SHRINKS = 1 << 8,     // is about a cold start, so it gets no warm-up
    BENCH_BULK = 1 << 9,        // uses the calls for many objects
    BENCH_MANY_SIZES = 1 << 10, // the size is that of its largest objects

    BENCH_EXTRA = 1 << 11, // of either: it has no `place`, so a user has added it

    BENCH_PACKING = 1 << 12, // of a workload: it leaves objects live, to see how they lie

    // A workload that frees its oldest objects first, or all at once, or never reads them; an
    // allocator that needs that.
    BENCH_IN_ORDER = 1 << 13,

    // Of a cache.
    BENCH_HAS_MAGAZINE = 1 << 14,
    BENCH_HAS_DEPOT = 1 << 15,

    BENCH_TRACE = 1 << 16, // of a workload: it is there only with a trace, which gives its sizes
};

enum bench_kind {
    BENCH_AN_ALLOCATOR,
    BENCH_A_WORKLOAD,
};

// An allocator or a workload, as a listing shows it.
struct bench_entry {
    unsigned kind;             // enum bench_kind
    unsigned flags;            // enum bench_flag
    unsigned long size, batch; // a workload's defaults
    char name[BENCH_NAME_SIZE];
    char help[BENCH_HELP_SIZE];
};
