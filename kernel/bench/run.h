// The one benchmark run that exists at a time. kernel/abi/bench.h gives the order of the calls,
// each of which acts for the current process.
#pragma once

#include <stdbool.h>

#include "kernel/abi/bench.h"

enum bench_status bench_open(struct bench_run *opened);
enum bench_status bench_close(struct bench_result *result);

// Each gives false if the caller has no part in the run, or the run has been stopped.
bool bench_join(const struct bench_seat *seat);
bool bench_poll(void);
bool bench_leave(void);
