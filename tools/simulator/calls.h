// What passes between the simulator and the kernel code that it runs, the guest.
#pragma once

#include <stdbool.h>

#include "kernel/abi/bench.h"

#define MOST_ENTRIES   65 // one more than slabbench takes
#define BOOTARGS_BYTES 256
#define SIMULATED_RAM  0x80200000UL // the physical address of the image, which free memory follows

// What the guest can ask of the simulator.
enum simulator_call {
    CALL_PRINT,       // a byte
    CALL_POWER_OFF,   // with this status
    CALL_HALT,        // this hart, for good
    CALL_SLEEP,       // until a CALL_WAKE, past or future
    CALL_SLEEP_UNTIL, // this cycle
    CALL_WAKE,        // the hart with this number
    CALL_STUDY,       // the hart is about to wait for a lock for ever: see spins.h
    CALL_PARK,        // if another hart is pausing the others
    CALL_PAUSE,
    CALL_RESUME,
    CALL_OBSERVE,      // 1 or 0: while this is on, the hart's loads disturb no cache
    CALL_START_TIMING, // waits for every hart, so that all start at once
    CALL_STOP_TIMING,
    CALL_ANSWER, // the request is served, and the simulation ends
};

void simulator_call(enum simulator_call what, uint64 argument);

enum purpose {
    TO_RUN,
    TO_LIST,
    TO_STUDY_RAW_LOCK,
    TO_STUDY_SPIN_LOCK,
};

// The guest's variable simulator_request. It is filled in before the harts start.
struct request {
    unsigned harts, nodes;
    uint64 memory_bytes;
    uint64 script_bytes; // of a trace; it lies at the end of the memory
    char bootargs[BOOTARGS_BYTES];

    enum purpose purpose;
    struct bench_run run;
    struct bench_entry listed[2][MOST_ENTRIES]; // of each kind, up to one without a name
    char lock[BENCH_NAME_SIZE];                 // set by a listing too
};

// The nodes share out the harts and the memory evenly.
static inline unsigned node_of_hart(const struct request *request, unsigned hart)
{
    return hart * request->nodes / request->harts;
}

static inline uint64 node_bytes(const struct request *request)
{
    return request->memory_bytes / request->nodes / 4096 * 4096;
}
