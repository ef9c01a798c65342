// benchctl(): how slabbench runs a benchmark. A case is what is to be measured: a workload, an
// allocator, harts, a size and so on. A run is one case measured once, and its result is the
// figures. One run exists at a time.
//
//     parent: BENCH_OPEN, fork a child for each hart, wait for them, BENCH_CLOSE
//     child:  BENCH_JOIN; for a system call workload, loop with a BENCH_POLL now and then;
//             BENCH_LEAVE
//
// A process that exits without closing or leaving ends the run, and all is put back.
#pragma once

#include "kernel/abi/bench_types.h"
#include "kernel/slab_param.h"
#include "kernel/types.h"

#define BENCH_MAX_BATCH      (1UL << 24)
#define BENCH_MAX_PAIRS      1000000000000000UL
#define BENCH_MAX_SLAB_PAGES 32

enum bench_call {
    BENCH_OPEN,  // struct bench_run *. Waits for any other run to end. Sets `ticket` or `status`
    BENCH_JOIN,  // struct bench_seat *. Pins the caller, waits for the others, runs a kernel loop
    BENCH_POLL,  // fails once the run has been stopped
    BENCH_LEAVE, // stops this worker's clock, and waits for the others
    BENCH_CLOSE, // struct bench_run *. Sets `status` and `result`
    BENCH_DESCRIBE, // struct bench_listing *. Sets `entry`, or fails if there is none such
    BENCH_MACHINE,  // struct bench_machine *. Fills it in
};

enum bench_free_set {
    BENCH_BITS,
    BENCH_LIST,
};

enum bench_feature {
    BENCH_RANDOM_ORDER = 1 << 0,
    BENCH_ENCODE_LINKS = 1 << 1,
    BENCH_DEBUG = 1 << 2,
    BENCH_ALL_FEATURES = (1 << 3) - 1,
};

static const struct bench_setting_rule {
    unsigned needs; // the enum bench_flag of the allocators that it applies to
    int least, most;
} bench_setting_rules[BENCH_SETTINGS] = {
    [BENCH_MAGAZINE] = {BENCH_HAS_MAGAZINE, 0, SLAB_MAX_MAGAZINE},
    [BENCH_DEPOT] = {BENCH_HAS_DEPOT, 0, SLAB_MAX_DEPOT},
    [BENCH_SLAB_PAGES] = {BENCH_CACHE, 1, BENCH_MAX_SLAB_PAGES},
    [BENCH_FREE_SET] = {BENCH_CACHE, BENCH_BITS, BENCH_LIST},
    [BENCH_FEATURES] = {BENCH_CACHE, 1, BENCH_ALL_FEATURES},
};

// Each spoils the run's time.
enum bench_instrument {
    BENCH_NO_INSTRUMENT,
    BENCH_AUDIT,      // follow every object
    BENCH_METER,      // count what runs under a lock
    BENCH_TIME_CALLS, // time each call
};

// A case, and how to measure it.
struct bench_request {
    char allocator[BENCH_NAME_SIZE];
    char workload[BENCH_NAME_SIZE]; // empty if the workers loop in user mode
    uint harts;
    uint instrument; // enum bench_instrument
    uint time_line;  // also time a cache line between the first two harts
    int settings[BENCH_SETTINGS];
    uint64 size;
    uint64 batch;
    uint64 pairs; // for each hart
};

struct bench_run {
    struct bench_request request;
    uint64 ticket;
    uint64 status; // enum bench_status
    struct bench_result result;
};

struct bench_seat {
    uint64 ticket;
    uint64 hart;
};

struct bench_machine {
    uint64 cycles_per_ms;
    uint nodes;
    uint counts_instructions;   // a cycle and a nanosecond are each one instruction
    char lock[BENCH_NAME_SIZE]; // the spinlock that the kernel was built with
};

struct bench_listing {
    uint64 kind;  // enum bench_kind
    uint64 index; // from 0, in the order in which they are shown
    struct bench_entry entry;
};
