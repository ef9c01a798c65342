// How closely an allocator has packed the objects that a run left live.
#pragma once

#include "kernel/bench/allocator.h"

// All zero if no worker has any `live` objects. It sorts their slots, and shrinks the allocator, so
// call it once the workers have returned and the other figures are taken, and then clean up.
struct bench_packing job_packing(struct job *job, const struct allocator *allocator);
