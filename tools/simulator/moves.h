// Counts the cache lines that move between harts, by address and instruction, and says what
// moved most.
#pragma once

#include <stdint.h>

#include "tools/simulator/names.h"

#define MOST_NAMED 100

// The transfers that one instruction caused at one address.
struct move {
    uint64_t address, pc;
    uint64_t transfers, false_transfers;
    struct pointee pointee; // what the code there took the address to lie in
    struct move **line;     // the list of the moves in its line
    struct move *same_line, *older;
};

// A variable or a field, in all of its instances.
struct moved {
    char name[NAME_BYTES];
    char functions[NAME_BYTES]; // that took its lines, the greediest first, with commas between
    uint64_t lines, transfers, false_transfers;
};

struct traffic {
    uint64_t transfers, false_transfers;
    unsigned count;
    struct moved named[2 * MOST_NAMED]; // by falling transfers
};

// Without a way to read the running hart's registers, only variables can be named.
void moves_start(register_reader *registers);

// Counts a transfer, for now as a false one. `line` is the list that this line's moves are kept in.
struct move *moves_count(struct move **line, uint64_t address, uint64_t pc);

// Names the `most` things with the most transfers, and the `most` with the most false ones.
void moves_sum_up(struct traffic *traffic, unsigned most);
