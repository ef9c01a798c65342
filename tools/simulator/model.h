// The model of memory: each hart has a private cache of 64-byte lines, and a line that one hart
// writes must leave the caches of the others. docs/simulator.md states it in full.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "tools/simulator/calls.h"

#define LINE_BYTES 64

// In cycles, except for the last.
struct costs {
    uint64_t instruction;
    uint64_t hit;      // a load or store in the hart's own cache, beyond its instruction
    uint64_t miss;     // a line from memory
    uint64_t transfer; // a line from another hart
    uint64_t node;     // either of those, when it comes from another node
    uint64_t atomic;   // beyond its store
    uint64_t wake;     // from waking a hart, or asking it to pause, until it does so
    uint64_t cache_kib;
};

extern struct costs costs;

// A bit for each hart that is in the timed part of its run. Only their transfers are counted.
extern uint64_t timed_harts;

// And for each that only looks on. Its loads move no line.
extern uint64_t observers;

void model_start(const struct request *request);

// Charges the running hart for an access by the instruction at `pc`. The other harts may run
// meanwhile. On return the access must be made at once.
void model_access(uint64_t address, unsigned size, bool write, uint64_t pc);

// A hart is disturbed when another takes one of its lines, or asks it to pause.
void model_disturb(unsigned hart);

// Whether the running hart has been disturbed since it last asked.
bool model_take_disturbance(void);
void model_wait_for_disturbance(void);
