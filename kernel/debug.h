// The debug switch, which turns the [SLAB] log and debug() on and off together.
#pragma once

#include <stdbool.h>

#include "kernel/lib/print.h"

// True while the switch is on and no process has muted it. Read without a lock.
extern volatile bool debug_output_on;

#define debug(...)                                                                                 \
    do {                                                                                           \
        if (debug_output_on)                                                                       \
            printf(__VA_ARGS__);                                                                   \
    } while (0)

void debug_init(bool on);

// Flip or set the switch, and print its new position.
void debug_switch(void);
void debug_set(bool on);

// Silences debug output, without moving the switch, until each muter has unmuted. `is_muter` is
// the caller's own flag, so that the call is harmless when it is repeated.
void debug_set_muted(bool *is_muter, bool mutes);
