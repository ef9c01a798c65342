// The platform-level interrupt controller. A context is a hart in one privilege mode.
#include "kernel/dev/interrupts.h"

#define PRIORITY(source)        (4UL * (source))
#define ENABLE(context, source) (0x2000 + 0x80UL * (context) + 4UL * ((source) / 32))
#define THRESHOLD(context)      (0x200000 + 0x1000UL * (context))
#define CLAIM(context)          (THRESHOLD(context) + 4)

// The firmware has disabled every other source for this context.
static void plic_enable(const struct interrupt_line *line)
{
    *controller_register(line, THRESHOLD(line->target)) = 0;
    *controller_register(line, ENABLE(line->target, line->source)) |= 1U << line->source % 32;
    *controller_register(line, PRIORITY(line->source)) = 1; // above the threshold
}

static unsigned plic_claim(const struct interrupt_line *line)
{
    return *controller_register(line, CLAIM(line->target));
}

static void plic_complete(const struct interrupt_line *line, unsigned source)
{
    *controller_register(line, CLAIM(line->target)) = source;
}

const struct controller_driver plic_driver = {plic_enable, plic_claim, plic_complete};
