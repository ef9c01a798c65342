// What the simulator adds to slabbench's tables and lines.
#pragma once

#include "tools/simulator/engine.h"

// Keeps the outcome for when slabbench prints the run, whose ticket it sets to find it by.
void keep_outcome(struct bench_run *run, const struct outcome *outcome);

void print_simulated_footing(void);
