// Runs a few tasks as coroutines, one step at a time, in an order that the caller dictates. A step
// is one load or store of the allocator's, or the taking of a lock.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define MAX_TASKS    3
#define MAX_STEPS    20000
#define MAX_SWITCHES 256

struct task_spec {
    void (*run)(void);
    unsigned hart;
    // Once it has begun, the hart's other tasks wait for its end, as soon as they are outside the
    // guard. Tasks that merely share a hart can preempt each other back and forth.
    bool is_interrupt;
};

// "At this step, run that task." Otherwise a task goes on until it waits or ends, and then the
// first that can run does. A list of these is all that it takes to repeat a run.
struct schedule {
    size_t count;
    struct {
        unsigned step;
        unsigned task;
    } switches[MAX_SWITCHES];
};

// What could have been chosen at one step.
struct step {
    unsigned char runnable; // a bit for each task
    unsigned char chosen;
    bool preempts;  // the task that ran last could go on
    bool is_shared; // it was about to take a lock, or to touch memory that tasks share
};

struct trace {
    size_t count;
    struct step steps[MAX_STEPS];
};

// With `random_one_in`, it also switches at random that often, and adds that to the schedule.
void scheduler_run(const struct task_spec specs[MAX_TASKS], struct schedule *schedule,
                   unsigned random_one_in, struct trace *trace);

// Print each step as it is taken.
extern bool scheduler_narrates;

// The task that is running, or -1 outside scheduler_run().
int scheduler_task(void);

// Called before each load or store. `code` is the address of the instruction.
void scheduler_access(const void *address, size_t size, bool is_write, void *code);

// The same for one that the allocator has marked as safe without a lock. `is_ordered` makes a
// load an acquire, and a store a release.
void scheduler_atomic(const void *address, size_t size, bool is_write, bool is_ordered, void *code);
