// The lines that slabbench, hostbench and Linux's driver print for scripts.
#pragma once

#include "kernel/abi/bench_types.h"
#include "kernel/abi/result_line.h"

// Starts a run's line, with the figures that every platform may have.
static inline void bench_result_line(struct result_line *line, const char *program,
                                     const struct result_case *run,
                                     const struct bench_result *result)
{
    result_start(line, program, run, result->pairs, result->ns);
    if (result->measured & BENCH_HAS_LOCKS) {
        result_add(line, "locks", result->locks.taken);
        result_add(line, "contended", result->locks.contended);
        result_add(line, "spins", result->locks.spins);
    }
    result_add_if_known(line, "peak_pages", result->peak_pages);
    result_add(line, "handed", result->handed);
    result_add_if_known(line, "line_ns_before", result->line_ns[BENCH_BEFORE]);
    result_add_if_known(line, "line_ns_after", result->line_ns[BENCH_AFTER]);
    result_add_if_known(line, "live_pages", result->packing.live_pages);
    result_add_if_known(line, "fewest_pages", result->packing.fewest_pages);
    result_add_if_known(line, "kept_pages", result->packing.kept_pages);
}

#define BENCH_LINE_SIZE 320

// Writes the entry as a line for scripts, without a newline, and returns `line`.
static inline char *bench_entry_line(const struct bench_entry *entry, char line[BENCH_LINE_SIZE])
{
    static const char *const flag_names[] = {
        "default",   "system-calls", "cache",    "timed", "reference",  "called",
        "any-batch", "hand-over",    "shrinks",  "bulk",  "many-sizes", "extra",
        "packing",   "in-order",     "magazine", "depot", "trace"};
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
