// What slabstress's main.c uses of its other two files.
#pragma once

#include "kernel/abi/stress.h"
#include "user/hartslab.h"

// chores.c: real work through system calls.

enum chore {
    CHORE_FILES,
    CHORE_PIPES,
    CHORE_FORKS,
    CHORES,
};

// One round. Returns false if memory ran out on the way, and dies if any data comes back wrong.
bool do_chore(enum chore chore, uint64 seed);

// What a child of the fork chore runs, with `slabstress --child`.
#define CHILD_OPTION "--child"
#define CHILD_STATUS 42

// pages.c: the count of free pages before and after.

void pages_count_before(void);

// Prints the verdict. Returns false if pages were lost, or appeared.
bool pages_count_after(void);
