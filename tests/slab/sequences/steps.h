// One thread's random walk over the whole interface.
#pragma once

#include "tests/slab/sequences/model.h"

#define MAX_WORKERS     16
#define SHARED_SUBJECTS 4
#define MOST_BLOCKS     700

// The caches that all workers use, then one for each worker, which it replaces now and then.
extern struct subject subjects[SHARED_SUBJECTS + MAX_WORKERS];

struct worker {
    unsigned number;
    bool is_alone; // no other thread runs, so the audits can be made at any time
    bool is_growing;
    size_t count;
    struct block blocks[MOST_BLOCKS];
    struct kmem_trim trim;
    unsigned long failures; // allocations that found memory out
};

void worker_step(struct worker *worker);

// Frees all that the worker holds, and all that workers have left for each other.
void worker_finish(struct worker *worker);
