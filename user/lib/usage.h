// A program's options, and its answer to -h. `help NAME` runs `NAME -h` for a program that has one.
#pragma once

#include "user/hartslab.h"

// An option sets one of `flag`, `text` and `number`. A table of them ends with {0}.
struct option {
    char letter;
    bool *flag;
    const char **text;
    uint64 *number;
    const char *name; // of the number, for an error message
    uint64 min, max;
};

// If the only argument is -h or --help, prints `usage` and a newline, and exits with success.
void answer_help(int argc, char **argv, const char *usage);

// Answers -h, and reads options such as -p, -pc, -n 5 and -n5, or dies. Moves the other arguments
// to argv[1] and on, and returns how many they are.
int read_arguments(int argc, char **argv, const char *usage, const struct option *options);

// The same, for a program that takes nothing but options.
void read_options(int argc, char **argv, const char *usage, const struct option *options);
