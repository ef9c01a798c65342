// benchctl(): how slabbench runs a benchmark. One run exists at a time.
//
//     parent: BENCH_OPEN_RACE, fork a child for each hart, wait for them, BENCH_CLOSE_RACE
//     child:  BENCH_JOIN; for a system call workload, loop with a BENCH_POLL now and then;
//             BENCH_LEAVE
//
// A process that exits without closing or leaving ends the run, and all is put back.
#pragma once

#include "kernel/abi/bench_types.h"
#include "kernel/types.h"

#define BENCH_MAX_BATCH (1UL << 24)
#define BENCH_MAX_PAIRS 1000000000000000UL

enum bench_call {
    BENCH_OPEN,  // struct bench_run *. Waits for any other run to end. Sets `ticket` or `status`
    BENCH_JOIN,  // struct bench_seat *. Pins the caller, waits for the others, runs a kernel loop
    BENCH_POLL,  // fails once the run has been stopped
    BENCH_LEAVE, // stops this worker's clock
    BENCH_CLOSE, // struct bench_run *. Sets `status` and `result`
    BENCH_OPEN_RACE,    // struct bench_race *. As BENCH_OPEN, for any allocator and workload
    BENCH_CLOSE_RACE,   // struct bench_race *. As BENCH_CLOSE, and sets `counts`
    BENCH_DESCRIBE,     // struct bench_listing *. Sets `entry`, or fails if there is none such
    BENCH_MACHINE,      // struct bench_machine *. Fills it in
    BENCH_CLOSE_REPORT, // struct bench_report *. As BENCH_CLOSE_RACE, and sets `details`
};

// These two lists are closed: they are the numbers that BENCH_OPEN takes in place of names.
enum bench_workload {
    BENCH_BATCH,
    BENCH_REMOTE,
    BENCH_MIXED,
    BENCH_SYSTEM_CALLS, // the workers loop in user mode, on the kernel's own caches
    BENCH_WORKLOADS,
};

enum bench_allocator {
    BENCH_PERCPU,
    BENCH_LOCKED,
    BENCH_PAGE,
    BENCH_BITMAP,
    BENCH_PERCPU_CALL, // percpu through the out-of-line functions
    BENCH_ALLOCATORS,
};

enum bench_feature {
    BENCH_RANDOM_ORDER = 1 << 0,
    BENCH_ENCODE_LINKS = 1 << 1,
    BENCH_DEBUG = 1 << 2,
};

struct bench_request {
    uint workload;  // enum bench_workload, for BENCH_OPEN only
    uint allocator; // enum bench_allocator, for BENCH_OPEN only
    uint harts;
    uint features; // enum bench_feature
    int magazine;  // objects, or -1 for the cache's own choice
    uint latency;  // time each call
    uint64 size;
    uint64 batch;
    uint64 pairs; // for each hart
};

// Nanoseconds, the clock's own cost included.
struct bench_latency {
    uint64 p50, p99, p999, max;
};

struct bench_result {
    uint64 pairs; // of all harts
    uint64 ns;    // from the first worker's start to the last one's end
    uint64 peak_pages;
    uint64 handed; // objects freed by another hart
    struct bench_locks locks;
    struct bench_latency alloc, free;
    struct bench_latency clock; // with nothing between the two readings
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

// Either spoils the run's time.
enum bench_option {
    BENCH_AUDIT = 1 << 0, // follow every object
    BENCH_METER = 1 << 1, // count what runs under a lock
};

struct bench_choice {
    char allocator[BENCH_NAME_SIZE];
    char workload[BENCH_NAME_SIZE]; // empty if the workers loop in user mode
    int depot;                      // KMEM_SET_DEPOT, or -1 for the cache's own choice
    uint options;                   // enum bench_option
};

struct bench_counts {
    uint64 page_locks; // acquisitions of the page allocator's lock
    uint64 held;       // with BENCH_METER: cycles under a shared lock, over all harts
    uint64 audited;    // with BENCH_AUDIT: the objects followed,
    uint64 foreign;    // and those of them that came from another node than the hart's
};

struct bench_race {
    struct bench_run run;
    struct bench_choice choice;
    struct bench_counts counts;
};

struct bench_details {
    struct bench_packing packing;
    struct bench_served served;
};

// It starts as a struct bench_race does, so BENCH_OPEN_RACE takes it too.
struct bench_report {
    struct bench_run run;
    struct bench_choice choice;
    struct bench_counts counts;
    struct bench_details details;
};

struct bench_machine {
    uint64 cycles_per_ms;
    uint nodes;
    uint counts_instructions; // a cycle and a nanosecond are each one instruction
};

struct bench_listing {
    uint64 kind;  // enum bench_kind
    uint64 index; // from 0, in the order in which they are shown
    struct bench_entry entry;
};
