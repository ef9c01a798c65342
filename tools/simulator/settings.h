// The simulator's own options. They start with two dashes, and all others are slabbench's.
#pragma once

#include "tools/simulator/calls.h"

struct settings {
    const char *guest;      // built as the kernel is
    const char *wide_guest; // for more harts than the kernel has
    const char *script;     // of a trace, or NULL
    unsigned nodes;
    uint64 memory_mib; // 0 if it should grow with the harts
    char bootargs[BOOTARGS_BYTES];
    int lines; // how many of the things that moved to name; -1 if the user has not said
};

extern struct settings settings;

// Takes its options out of the arguments, and gives the count of those that are left. Also sets the
// model's costs. Dies, with a message, if one is bad.
int take_settings(int argc, char *argv[]);

// As --costs takes them.
void print_costs(void);
