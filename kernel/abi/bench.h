// benchctl(): how slabbench runs a benchmark. One run exists at a time.
//
//     parent: BENCH_OPEN, fork a child for each hart, wait for them, BENCH_CLOSE
//     child:  BENCH_JOIN; for a system call workload, loop with a BENCH_POLL now and then;
//             BENCH_LEAVE
//
// A process that exits without closing or leaving ends the run, and all is put back.
#pragma once

#include "kernel/types.h"

#define BENCH_MAX_BATCH (1UL << 24)
#define BENCH_MAX_PAIRS 1000000000000000UL

enum bench_call {
    BENCH_OPEN,  // struct bench_run *. Waits for any other run to end. Sets `ticket` or `status`
    BENCH_JOIN,  // struct bench_seat *. Pins the caller, waits for the others, runs a kernel loop
    BENCH_POLL,  // fails once the run has been stopped
    BENCH_LEAVE, // stops this worker's clock
    BENCH_CLOSE, // struct bench_run *. Sets `status` and `result`
};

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

enum bench_status {
    BENCH_OK,
    BENCH_NO_MEMORY,
    BENCH_CORRUPT,
    BENCH_INTERRUPTED,
    BENCH_BAD_REQUEST,
    BENCH_TOO_LARGE, // the allocator has no objects of this size
};

struct bench_request {
    uint workload;  // enum bench_workload
    uint allocator; // enum bench_allocator
    uint harts;
    uint features; // enum bench_feature
    int magazine;  // objects, or -1 for the cache's own choice
    uint latency;  // time each call
    uint64 size;
    uint64 batch;
    uint64 pairs; // for each hart
};

struct bench_locks {
    uint64 taken;
    uint64 contended;
    uint64 spins;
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
