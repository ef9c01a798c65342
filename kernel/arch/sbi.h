// Calls into the firmware, by the RISC-V Supervisor Binary Interface, version 0.2 or later.
#pragma once

#include <stdbool.h>

#include "kernel/types.h"

// The name of an extension that a machine with so many harts needs and the firmware lacks, or NULL.
const char *sbi_missing_extension(unsigned hart_count);

// Also clears a pending timer interrupt.
void sbi_set_timer(uint64 deadline);

void sbi_send_ipi(uint64 hardware_id);

// The hart starts at the physical address `entry` with paging off and its id in a0.
void sbi_hart_start(uint64 hardware_id, uint64 entry);

// The three above cannot go on after an error, and call up to this one, in start.c.
void sbi_call_failed(const char *call, const char *error) __attribute__((noreturn, cold));

// Returns only if the firmware cannot do it, and says why not.
const char *sbi_shutdown(bool failure);

// The firmware's console. It works before the device tree is read, and after the kernel has
// stopped.
void sbi_putchar(char byte);
void sbi_print(const char *text);

// The next byte received, or a negative number.
int sbi_getchar(void);
