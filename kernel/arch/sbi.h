// Calls into the firmware, by the RISC-V Supervisor Binary Interface, version 0.3 or later.
#pragma once

#include "kernel/types.h"

// Also clears a pending timer interrupt.
void sbi_set_timer(uint64 deadline);

void sbi_send_ipi(uint64 hardware_id);

// The hart starts at the physical address `entry` with paging off and its id in a0. Gives 0 or a
// negative SBI error.
long sbi_hart_start(uint64 hardware_id, uint64 entry);

// Returns only if the firmware cannot do it.
void sbi_shutdown(void);

// For messages from before the UART is found.
void sbi_putchar(char byte);
