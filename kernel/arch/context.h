// Switching between kernel stacks.
#pragma once

#include "kernel/types.h"

// What a function call preserves.
struct context {
    uint64 ra;
    uint64 sp;
    uint64 saved[12]; // s0 to s11
};

// Saves the caller in `from` and carries on in `to`.
void context_switch(struct context *from, const struct context *to);
