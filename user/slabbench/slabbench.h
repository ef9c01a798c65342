// slabbench: races the allocators on one pinned process for each hart.
#pragma once

#include "kernel/abi/bench.h"
#include "kernel/abi/bench_lines.h"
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

void list_add(struct list *list, uint64 item);

// Cuts the next item off a text such as "a,b". Gives NULL after the last.
char *next_item(char **text);

// Dies, naming `what`, if an item is no number or out of range.
void parse_numbers(struct list *list, char *text, const char *what, uint64 least, uint64 most);

struct options {
    struct list workloads, allocators;    // places in the catalogs
    struct list harts, sizes, batches;    // a size or batch of 0 is the workload's own
    struct list settings[BENCH_SETTINGS]; // empty for the cache's own choice
    bool allocators_named;                // by the user, so that none may be left out in silence
    uint64 pairs;                         // 0 if a run should last `milliseconds`
    unsigned milliseconds;                // 0 if the user has not said
    unsigned repeats;
    bool machine_readable, keep_going, latency, held, layers;
};

extern struct options options;

// Dies, with a message, if they are bad.
void parse_options(int argc, char *argv[]);

struct text {
    char characters[24];
};

// Each setting's option, and its key in a result line.
struct setting_name {
    char letter;
    const char *key;
};

extern const struct setting_name setting_names[BENCH_SETTINGS];

// Reads the value of a setting's option, which may be a list. Dies if it is bad.
void parse_setting(enum bench_setting setting, char *text);

// A value, as the option takes it.
struct text setting_text(enum bench_setting setting, int value);

// An allocator, with one value for each of the given settings that apply to it.
struct variant {
    const struct entry *allocator;
    int settings[BENCH_SETTINGS];
    char label[80]; // as in "percpu -M 16"
};

// How many variants the options give it, and each of them.
unsigned variant_count(const struct entry *allocator);
struct variant variant_of(const struct entry *allocator, unsigned index);

// What one table is about.
struct shape {
    const struct entry *workload;
    uint64 size, batch;
};

// Does the run, and sets its status and its result.
void measure(const struct entry *workload, struct bench_run *run);

// The same, many times, until it has set the request's pairs to last about `milliseconds`.
void calibrate(const struct entry *workload, struct bench_run *run, unsigned milliseconds);

// What the simulator adds to a table's heading, and to a line. The kernel adds nothing.
extern const char clock_note[];
void add_clock_keys(struct result_line *line, const struct bench_run *run);

// One variant on one count of harts.
struct row {
    struct variant variant;
    struct bench_run median; // its status says why, if it was left out
    uint64 spread_percent;
};

static inline bool was_measured(const struct row *row)
{
    return row->median.status == BENCH_OK;
}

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

// numerator / denominator, with two decimals and then `unit`.
struct text ratio(uint64 numerator, uint64 denominator, const char *unit);

void print_line(const struct shape *shape, const struct bench_run *run);

// The rows are in order of harts.
void print_table(const struct shape *shape, const struct row *rows, unsigned count);
void print_footing(void);
