// Answers -h with a program's usage. `help NAME` runs `NAME -h` for a program that has options.
#pragma once

// If the only argument is -h or --help, prints `usage` and a newline, and exits with success.
void answer_help(int argc, char **argv, const char *usage);
