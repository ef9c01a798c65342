// What an allocator's file includes. The file ends with
//
//     BENCH_ALLOCATOR("name", "a line of help", .alloc = ..., .free = ...);
//
// and the build compiles it anew with each workload, so that a loop calls it directly, or inlines
// it. So all that it defines is static. One job exists at a time, and may keep its state there.
#pragma once

#include "kernel/bench/job.h"

#define BENCH_INLINE static inline __attribute__((__always_inline__))

struct allocator {
    const char *name, *help;

    // Every hart calls these at once, and may free what another allocated.
    void *(*alloc)(struct pool pool); // NULL when memory is out
    void (*free)(struct pool pool, void *object);

    // All the rest is optional.

    // Before and after a job. A failed open() leaves nothing to close.
    enum bench_status (*open)(struct job *job);
    void (*close)(struct job *job);

    bool (*alloc_bulk)(struct pool pool, size_t count, void **objects); // all or none
    void (*free_bulk)(struct pool pool, size_t count, void **objects);
    void (*shrink)(struct pool pool); // gives back the memory that no live object needs

    unsigned long (*pages)(const struct job *job); // held now; called during the run, so cheap
    void (*count_locks)(const struct job *job, struct bench_locks *locks); // so far; zeroed before
    void (*count_served)(const struct job *job, struct bench_served *served); // likewise

    unsigned flags;  // enum bench_flag
    unsigned place;  // in listings and tables, from 1; those without follow, by name
    bool on_request; // races only when it is named
    bool instrument; // not listed: the runner puts it around an allocator

    unsigned cache_flags; // with BENCH_CACHE, the enum kmem_flags that its caches are made with
};

#define BENCH_CHECK_TEXTS(name, help)                                                              \
    _Static_assert(sizeof(name) <= BENCH_NAME_SIZE, "the name is too long");                       \
    _Static_assert(sizeof(help) <= BENCH_HELP_SIZE, "the help is too long")

#define BENCH_ALLOCATOR(its_name, its_help, ...)                                                   \
    BENCH_CHECK_TEXTS(its_name, its_help);                                                         \
    static const struct allocator this_allocator                                                   \
        __attribute__((__unused__)) = {.name = its_name, .help = its_help, __VA_ARGS__}
