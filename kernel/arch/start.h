// Sets up the machine and each hart, once the firmware has entered the kernel.
#pragma once

#include "kernel/types.h"

// The boot hart's first call. Sets up paging and traps, fills in `machine`, and starts the harts.
// Panics, naming the cause, on a machine that the kernel cannot run on.
void machine_start(uint64 boot_hart, uint64 device_tree);

// Sets up this hart's paging, traps and interrupts (not yet the devices'), and masks those once.
void hart_setup(void);
