// Devices' interrupts. Each goes to one hart: the boot hart, if the device's controller reaches it.
#pragma once

#include "kernel/arch/machine.h"

// Has `handler` called, with interrupts masked, whenever the device raises `line`. Called during
// boot, before any interrupts_start().
void interrupts_register(const struct interrupt_line *line, void (*handler)(void));

// Turns on the lines that lead to this hart. Each hart does so itself, because the firmware turns
// them off as it starts a hart.
void interrupts_start(void);

// Serves an external interrupt.
void interrupts_serve(void);

// What the driver of an interrupt controller supplies. Each runs on the hart that gets the
// interrupt.
struct controller_driver {
    void (*enable)(const struct interrupt_line *line);
    // Takes a source that is pending for the line's hart, which may be another line's. 0 if none.
    unsigned (*claim)(const struct interrupt_line *line);
    // Lets a claimed source interrupt again. NULL if the controller needs no telling.
    void (*complete)(const struct interrupt_line *line, unsigned source);
};

extern const struct controller_driver plic_driver;
extern const struct controller_driver aplic_driver;

// The 32-bit register at a byte offset.
static inline volatile uint32 *controller_register(const struct interrupt_line *line, uint64 offset)
{
    return (volatile uint32 *)((char *)line->controller + offset);
}
