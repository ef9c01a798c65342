// What slabstress's main.c uses of its other two files.
#pragma once

#include "kernel/abi/stress.h"
#include "user/hartslab.h"

// chores.c: real work through system calls.

#define CHORES 3

extern const struct chore {
    const char *name;
    bool (*round)(uint64 seed); // false if memory ran out; dies if any data comes back wrong
} chores[CHORES];

// What a child of the fork chore runs, with `slabstress --child`.
#define CHILD_OPTION "--child"
#define CHILD_STATUS 42

// pages.c: the count of free pages before and after.

void pages_count_before(void);

// Prints the verdict. Returns false if pages were lost, or appeared.
bool pages_count_after(void);
