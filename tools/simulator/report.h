// What the simulator adds to slabbench's tables and lines.
#pragma once

#include "tools/simulator/engine.h"

// How many of the things that moved the report names.
unsigned report_length(void);

// Keeps the outcome for when slabbench prints the run, whose ticket it sets to find it by.
void report_keep(struct bench_run *run, const struct outcome *outcome);
