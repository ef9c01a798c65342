// The lines that slabbench, hostbench and Linux's driver print for scripts.
#pragma once

#include "kernel/abi/bench_types.h"
#include "kernel/abi/result_line.h"

// Starts a run's line, with the figures that every platform may have.
static inline void bench_result_line(struct result_line *line, const char *program,
                                     const struct result_case *measured,
                                     const struct bench_result *result)
{
    result_start(line, program, measured, result->pairs, result->ns);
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

// Writes the entry as a line for scripts, and returns the line's text.
static inline const char *bench_entry_line(struct result_line *line,
                                           const struct bench_entry *entry)
{
    static const char *const flag_names[] = {
        "default",   "system-calls", "cache",    "timed", "reference",  "called",
        "any-batch", "hand-over",    "shrinks",  "bulk",  "many-sizes", "extra",
        "packing",   "in-order",     "magazine", "depot", "trace"};
    const char *separator = "";

    line->length = 0;
    result_put_word(line, "slabbench-list");
    result_add_word(line, "kind", entry->kind == BENCH_AN_ALLOCATOR ? "allocator" : "workload");
    result_add_word(line, "name", entry->name);
    result_add_if_known(line, "size", entry->size);
    result_add_if_known(line, "batch", entry->batch);
    result_add_word(line, "flags", entry->flags ? "" : "-");
    for (unsigned i = 0; i < sizeof(flag_names) / sizeof(*flag_names); i++) {
        if (entry->flags & 1U << i) {
            result_put_word(line, separator);
            result_put_word(line, flag_names[i]);
            separator = ",";
        }
    }
    result_add_word(line, "help", ""); // it comes last, and so may have blanks
    for (const char *next = entry->help; *next; next++)
        result_put(line, *next);
    return line->text;
}
