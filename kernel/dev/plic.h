// The platform-level interrupt controller. Every device interrupts hart 0.
#pragma once

void plic_init(void);

// Has `handler` called, with interrupts masked, whenever the device raises `irq`.
void plic_register(unsigned irq, void (*handler)(void));

// Serves an external interrupt.
void plic_interrupt(void);
