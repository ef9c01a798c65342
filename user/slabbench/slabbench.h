// slabbench: races the allocators on one pinned process for each hart.
#pragma once

#include "kernel/abi/bench.h"
#include "user/hartslab.h"

#define MAX_LIST        64  // items of an option, and allocators or workloads of a kernel
#define MOST_OPEN_FILES 192 // of a worker; a process may have a few more
#define NS_PER_MS       1000000UL

// An allocator or a workload.
struct entry {
    struct bench_entry listed;

    // For a system call workload; false if a call failed.
    bool (*enter)(unsigned hart); // before the clock starts; may be NULL
    bool (*step)(uint64 batch);   // a batch of pairs
};

struct catalog {
    const char *kind;
    unsigned count;
    struct entry entries[MAX_LIST];
};

extern const struct entry system_call_workloads[]; // ends with a NULL step
extern struct catalog allocators, workloads;
extern struct bench_machine machine;

// Asks the kernel for those three.
void load_catalogs(void);
void print_catalogs(bool machine_readable);

static inline bool has(const struct entry *entry, unsigned flags)
{
    return entry->listed.flags & flags;
}

// In rising order, each once.
struct list {
    unsigned count;
    uint64 items[MAX_LIST];
};

struct options {
    struct list workloads, allocators; // places in the catalogs
    struct list harts, sizes, batches; // a size or batch of 0 is the workload's own
    struct list magazines, depots;     // empty for the cache's own choice
    bool allocators_named;             // by the user, so that none may be left out in silence
    uint64 pairs;                      // 0 if a run should last `milliseconds`
    unsigned milliseconds;             // 0 if the user has not said
    unsigned repeats;
    unsigned features;
    bool machine_readable, keep_going, latency, held, layers;
};

extern struct options options;

static inline bool tuned(void)
{
    return options.features || options.magazines.count || options.depots.count;
}

// Dies, with a message, if they are bad.
void parse_options(int argc, char *argv[]);

// As -f takes them; "" for none.
const char *feature_list(void);

// What one table is about.
struct shape {
    const struct entry *workload;
    uint64 size, batch;
    int magazine, depot; // -1 for the cache's own choice
};

// Runs the race once, and sets its status, result, counts and details.
void measure(const struct entry *workload, struct bench_report *race);

// The same, many times, until it has set the request's pairs to last about `milliseconds`.
void calibrate(const struct entry *workload, struct bench_report *race, unsigned milliseconds);

// What the simulator adds to a table's heading, and to a line. The kernel adds nothing.
extern const char clock_note[];
const char *clock_keys(const struct bench_report *race);

// One allocator on one count of harts.
struct row {
    const struct entry *allocator;
    struct bench_report median; // its status says why, if it was left out
    uint64 spread_percent;
};

static inline uint64 pairs_per_second(const struct bench_result *result)
{
    uint64 pairs = result->pairs, ns = result->ns;

    for (; pairs >= 1UL << 34; ns /= 2)
        pairs /= 2;
    return ns ? pairs * 1000000000 / ns : 0;
}

static inline uint64 served_in_all(const struct bench_served *served)
{
    return served->magazine + served->slabs + served->new_slabs;
}

struct text {
    char characters[24];
};

// numerator / denominator, with two decimals and then `unit`.
struct text ratio(uint64 numerator, uint64 denominator, const char *unit);

void print_line(const struct shape *shape, const struct bench_report *race);

// The rows are in order of harts.
void print_table(const struct shape *shape, const struct row *rows, unsigned count);
void print_footing(void);
