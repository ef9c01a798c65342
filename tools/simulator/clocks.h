// The harts' clocks, and whose turn it is: that of the hart which is furthest behind.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define MOST_HARTS 64 // each has a bit in a word

// Runs `life` for each hart, on a stack of its own. All but hart 0 start blocked. It returns only
// if every hart has blocked.
void clocks_run(void (*life)(void));

extern unsigned running;            // the hart whose turn it is
extern uint64_t clocks[MOST_HARTS]; // in cycles
extern uint64_t horizon;            // the earliest clock of the others that are not blocked

// Lets the others run until none is behind this hart.
void yield_turn(void);

// Lets the others run until one of them unblocks this hart.
void block(void);

// Does nothing unless the hart is blocked. It goes on at `time`, or later if its clock is later.
void unblock(unsigned hart, uint64_t time);
bool is_blocked(unsigned hart);

static inline uint64_t hart_bit(unsigned hart)
{
    return 1UL << hart;
}

// Gives each hart of a set in turn.
#define for_each_hart(hart, set)                                                                   \
    for (uint64_t left_ = (set), (hart); left_ && ((hart) = __builtin_ctzl(left_), true);          \
         left_ &= left_ - 1)
