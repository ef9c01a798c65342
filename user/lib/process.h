// Looking up a process.
#pragma once

#include "kernel/abi/proc.h"
#include "user/hartslab.h"

// NULL if there is none. The result lasts until the next call.
const struct proc_info *process_find(int pid);

bool process_has_ended(int pid);
