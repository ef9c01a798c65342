// The cache that a scenario plays on, and the objects that its tasks hold.
#pragma once

#include "slab.h"
#include "tests/slab/explore/scheduler.h"

#define HARTS    3
#define PER_SLAB 4 // and a magazine holds as many, so that a few calls reach every layer

#define STAGE_HAND MAX_TASKS // in place of a task: holds objects for the whole of a run

extern struct kmem_cache *cache;

// What may happen to the stage's cache in a run.
enum event {
    REFILL = 1 << 0,
    NO_REFILL = 1 << 1,
    DRAIN = 1 << 2,
    SEND = 1 << 3, // a drain to another hart's node
    WAIT = 1 << 4, // for a lock
    RELEASE = 1 << 5,
    NO_NEW_SLAB = 1 << 6,
    TWO_NEW_SLABS = 1 << 7,
    ONLY_FAST_PATH = 1 << 8,
    SLAB_IS_FOLLOWED = 1 << 9, // to another node, by a drain of hart 2's
};

// What a task does, in this order.
struct role {
    unsigned hart;
    unsigned allocs, frees;
    void (*calls)(void);
    bool is_interrupt;
};

struct scenario {
    const char *name;
    void (*set_up[2])(void);
    struct role roles[MAX_TASKS];
    // Some schedule must bring all of these about, or the scenario has stopped reaching the case
    // that it is named for.
    unsigned events;
    unsigned flags; // of the cache
};

// scenarios.c has these. The function takes away what else a scenario has made.
extern const struct scenario scenarios[];
extern const size_t scenario_count;
void scenario_tidy(void);

// Runs the scenario once, as scheduler_run() does, and checks that no object or page was lost or
// handed out twice. It leaves the allocator as new, and returns the run's events.
unsigned stage_run(const struct scenario *scenario, struct schedule *schedule,
                   unsigned random_one_in, struct trace *trace);

// Allocates objects for a task to hold, or frees the oldest that it holds.
void allocate_for(int task, unsigned count);
void release_for(int task, unsigned count);
