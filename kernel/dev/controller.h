// The functions that the driver of an interrupt controller supplies. Each runs on the hart that
// gets the interrupt.
#pragma once

#include "kernel/arch/machine.h"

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
