// The script that the workload `replay` plays. tools/hartslab/replay/script.py makes it from a
// recorded trace, and the platform loads it once, before any job.
//
// An object waits in a slot from its allocation to its free. All objects of one slot have one size,
// one hart that allocates them and one that frees them. The file has a header, the slots, and the
// events in the recorded order; and then room, for an object in each slot and a step for each
// event.
#pragma once

#include "kernel/bench/job.h"

#define SCRIPT_MAGIC   "replay1"
#define SCRIPT_LARGEST (256 * 1024) // bytes in an object

struct script_header {
    char magic[8];
    unsigned pool_count, slot_count, event_count;
    unsigned peak_event;                // after which the most bytes are live
    unsigned pool_sizes[JOB_MAX_POOLS]; // the largest first
};

struct script_slot {
    unsigned size; // whole words, and no more than its pool's
    unsigned short pool;
    unsigned char harts[2]; // the one that allocates, and the one that frees
};

struct script_event {
    unsigned is_free : 1, slot : 31;
};

// An event, as the worker that does it reads it.
struct script_step {
    void *cache;
    unsigned slot_offset; // in bytes
    unsigned short words;
    unsigned char action; // enum replay_action
    unsigned char peer;   // the worker at the slot's other end
};

struct script {
    const struct script_header *header; // NULL while there is no script
    const struct script_slot *slots;
    const struct script_event *events;
    void **objects; // all NULL between jobs
    struct script_step *steps;
};

extern struct script replay_script;

bool is_script(const void *file, unsigned long bytes);

// Checks the file, and keeps it as replay_script. False if it could not be played to its end.
bool script_load(void *file, unsigned long bytes);
