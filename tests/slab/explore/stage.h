// The cache that a scenario plays on, and the objects that its tasks hold.
#pragma once

#include "slab.h"
#include "tests/slab/explore/scheduler.h"

#define HARTS    3
#define PER_SLAB 4 // and a magazine holds as many, so that a few calls reach every layer

#define STAGE_HAND MAX_TASKS // in place of a task: holds objects for the whole of a run

extern struct kmem_cache *cache;

// A scenario's `prepare` may set this, to take away what else it has made.
extern void (*stage_tidy)(void);

struct scenario {
    const char *name;
    void (*prepare)(void);
    struct task_spec tasks[MAX_TASKS];
    // Given the counters of the run alone. Some schedule must make it true, or the scenario has
    // stopped reaching the case that it is named for.
    bool (*is_reached)(const struct kmem_counters *counted);
    unsigned flags;
};

extern const struct scenario scenarios[];
extern const size_t scenario_count;

// Makes the cache, with its in-cache objects taken, and runs the scenario's `prepare`.
void stage_set(const struct scenario *scenario);

// Checks that no object or page was lost or handed out twice, and leaves the allocator as new.
// Returns whether the scenario's case was reached.
bool stage_clear(const struct scenario *scenario);

// One hart's counters of the last run, for `is_reached`.
struct kmem_counters stage_counted_by(unsigned hart);

// Allocates objects for a task to hold, or frees the oldest that it holds.
void allocate_for(int task, unsigned count);
void release_for(int task, unsigned count);

// The same for the running task.
void allocate(unsigned count);
void release(unsigned count);
