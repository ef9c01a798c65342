// Runs the guest. Each hart is one Unicorn engine, and all share one memory.
#pragma once

#include "tools/simulator/image.h"
#include "tools/simulator/moves.h"

struct outcome {
    struct request request; // as the guest left it
    uint64_t instructions;  // of all harts, in the timed part
    struct wait_loop studied;
    struct traffic traffic;
};

// Serves `outcome->request` on a machine that has just started, and names up to `most_named` of the
// things that moved. Ends the program, with a message, if the guest faults, panics or is stuck.
void simulate(const struct image *image, struct outcome *outcome, unsigned harts,
              unsigned most_named);
