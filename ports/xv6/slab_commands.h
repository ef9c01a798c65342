// What slabinfo and slabbench pass to the kernel of a ported xv6, and what they get back.
#pragma once

// The caller sets `index`. The call gives -1 if there are not that many caches.
struct slabinfo_row {
    unsigned long index;
    char name[64];
    unsigned long live, objects, size, per_slab, slabs, pages, hits, misses, is_locked;
};

enum slabbench_allocator {
    SLABBENCH_KALLOC,
    SLABBENCH_LOCKED,
    SLABBENCH_PERCPU
};

#define SLABBENCH_MAX_SIZE  4096
#define SLABBENCH_MAX_BATCH 512 // whose addresses fill a page
#define SLABBENCH_MAX_MS    2000

// One process for each hart makes the call, all with the same case.
struct slabbench_run {
    struct slabbench_case {
        unsigned long allocator, harts, size, batch, ms;
    } asked;
    unsigned long pairs, ns, locks, contended, peak_pages;
};

// What the call gives, unless the case is bad. The last process to finish gets the totals.
enum slabbench_status {
    SLABBENCH_TOTALS,
    SLABBENCH_NOT_LAST,
    SLABBENCH_TOO_FEW_HARTS,
    SLABBENCH_BUSY,
    SLABBENCH_NO_MEMORY,
    SLABBENCH_DAMAGED,
};
