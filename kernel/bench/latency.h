// The times of single calls, which instruments/timed.c takes.
#pragma once

#include "kernel/abi/bench.h"
#include "kernel/bench/allocator.h"
#include "kernel/bench/cycles.h"
#include "kernel/bench/histogram.h"

struct hart_times {
    struct histogram alloc, free, clock;
};

extern struct hart_times *latency_times; // one for each hart; the workers are pinned

extern const struct allocator *latency_called; // NULL for a cache whose calls are inlined

bool latency_open(const struct allocator *allocator); // false when memory is out
void latency_start_hart(void);
void latency_collect(struct bench_result *result);
void latency_close(void);
