// Saves the host's time while harts wait for locks. A waiter runs the kernel's own loop. If every
// turn of that loop is like the last, no turn can find anything new until another hart takes one of
// the waiter's cache lines. The waiter then sleeps until that happens, and is charged for the
// turns.
//
// Whether the loop is like that is found out beforehand, by studying a hart that waits for ever.
// One that backs off, for example, is not, and runs turn by turn.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define WAIT_LOOPS 2 // raw_lock_wait() and spin_lock_wait()

struct wait_loop {
    uint64_t entry;  // the function's address
    uint64_t pc;     // of one load or store in each turn; 0 if the turns are not all alike
    uint64_t cycles; // of a turn
};

// The studied hart is about to access something else than its stack. True once `loop` is set.
bool spins_study(struct wait_loop *loop, uint64_t pc);

// The running hart has come to the loop's `pc`. It may sleep here. Returns the turns left out.
uint64_t spins_skip(const struct wait_loop *loop);
