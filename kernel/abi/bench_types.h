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

#define BENCH_LINE_SIZE 320

// Writes the entry as a line for scripts, without a newline, and returns `line`.
static inline char *bench_entry_line(const struct bench_entry *entry, char line[BENCH_LINE_SIZE])
{
    static const char *const flag_names[] = {
        "default",   "system-calls", "cache", "timed",      "reference", "called", "any-batch",
        "hand-over", "shrinks",      "bulk",  "many-sizes", "extra",     "packing"};
    const char *separator = " flags=";
    int used = 0;

#define APPEND(...) (used += __builtin_snprintf(line + used, BENCH_LINE_SIZE - used, __VA_ARGS__))
    if (entry->kind == BENCH_AN_ALLOCATOR)
        APPEND("slabbench-list kind=allocator name=%s", entry->name);
    else
        APPEND("slabbench-list kind=workload name=%s size=%lu batch=%lu", entry->name, entry->size,
               entry->batch);
    for (unsigned i = 0; i < sizeof(flag_names) / sizeof(*flag_names); i++) {
        if (entry->flags & 1U << i) {
            APPEND("%s%s", separator, flag_names[i]);
            separator = ",";
        }
    }
    __builtin_snprintf(line + used, BENCH_LINE_SIZE - used, "%s help=%s",
                       entry->flags ? "" : " flags=-", entry->help);
#undef APPEND
    return line;
}
