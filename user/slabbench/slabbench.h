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

// The entry's place, or the catalog's count if it has none such.
unsigned catalog_find(const struct catalog *catalog, const char *name);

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

static inline const struct entry *chosen_allocator(unsigned nth)
{
    return &allocators.entries[options.allocators.items[nth]];
}

// Dies, with a message, if they are bad.
void parse_options(int argc, char *argv[]);

// A few characters that a function can return.
struct text {
    char characters[24];
};

struct text text_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

// numerator / denominator, with two decimals and then `unit`.
struct text ratio(uint64 numerator, uint64 denominator, const char *unit);

// Each setting's option, and its key in a result line.
struct setting_name {
    char letter;
    const char *key;
    const char *const *words; // that stand for its values, up to a NULL; or NULL, for a number
};

extern const struct setting_name setting_names[BENCH_SETTINGS];

// A value, as the option takes it.
struct text setting_text(enum bench_setting setting, int value);

// A case, which is one row of a table.
struct row {
    const struct entry *workload, *allocator;
    char label[80];       // the allocator and its settings, as in "percpu -M 16"
    struct bench_run run; // in the end, the median one. Its status says why, if there is none
    uint64 spread_percent;
};

// An allocator has a variant for each choice among the given settings that apply to it.
unsigned variant_count(const struct entry *allocator);

// Gives the row the settings of its allocator's variant, and its label.
void choose_variant(struct row *row, unsigned index);

// Measures and prints every case that the options ask for. False if none could be measured.
bool run_cases(void);

static inline bool was_measured(const struct row *row)
{
    return row->run.status == BENCH_OK;
}

// Whether no row before it, of the same variant, was left out too.
bool is_first_left_out(const struct row *rows, const struct row *row);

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

void write_line(struct result_line *line, const struct entry *workload,
                const struct bench_run *run);

// The rows have one workload, size and batch, and are in order of harts.
void print_table(const struct row *rows, unsigned count);
void print_footing(void);

// main.c has the rest, and the simulator has its own.

// Does the run, and sets its status and its result.
void measure(const struct entry *workload, struct bench_run *run);

// The same, many times, until it has set the request's pairs to last about `milliseconds`.
void calibrate(const struct entry *workload, struct bench_run *run, unsigned milliseconds);

extern const char clock_note[]; // for a table's heading
void show_line(struct result_line *line, const struct bench_run *run);
void show_table(const struct row *rows, unsigned count);
