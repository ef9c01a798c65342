// Runs a seeded trace of allocations and frees on the live page manager.
#pragma once

#include "kernel/abi/pagebench.h"

// `request->samples` is a user address. Returns -1 if the request is bad, memory for the
// bookkeeping is out, or the process is killed. Always gives back every page that it took.
int pagebench_run(const struct pagebench_request *request);
