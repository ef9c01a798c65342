// What the slabstress system call takes and gives. One run goes on at a time. It belongs to the
// process that started it, and stops when that one exits.
#pragma once

#include "kernel/types.h"

enum stress_call {
    STRESS_START,   // takes a request with a seed; returns the run's number, or STRESS_BUSY
    STRESS_WORK,    // takes a request: any process makes `steps` random steps
    STRESS_SQUEEZE, // takes a request: holds all free memory for a moment
    STRESS_DUMP,    // takes a request: prints a small cache that the steps use too
    STRESS_SPOIL,   // takes a request: damages an object, which a later check must find
    STRESS_REPORT,  // fills a report of the run so far
    STRESS_STOP,    // the owner's: frees and checks everything, and fills a report
};

#define STRESS_BUSY      (-2)
#define STRESS_MAX_STEPS 1000

// A call that names a run which is over gives -1.
struct stress_request {
    long run;
    uint64 seed;
    unsigned steps;
};

enum stress_event {
    STRESS_ALLOCATIONS,
    STRESS_FREES, // each after a check of the object's contents
    STRESS_IN_INTERRUPTS,
    STRESS_MIGRATIONS,
    STRESS_SHRINKS,
    STRESS_RETUNINGS,
    STRESS_SNAPSHOTS,
    STRESS_DUMPS,
    STRESS_NEW_CACHES,
    STRESS_REFUSALS, // allocations that found memory full
    STRESS_EVENTS,
};

struct stress_report {
    unsigned long counts[STRESS_EVENTS];
    unsigned long problems;
    char first_problem[120];
};
