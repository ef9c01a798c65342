// The advanced platform-level interrupt controller, in direct delivery mode: QEMU's aia=aplic.
// Follows the APLIC chapter of the RISC-V Advanced Interrupt Architecture.
#include "kernel/dev/interrupts.h"

#define DOMAIN_CONFIG         0
#define SOURCE_CONFIG(source) (4UL * (source))
#define SET_PENDING           0x1cdc // takes a source's number
#define SET_ENABLED           0x1edc // likewise
#define TARGET(source)        (0x3000 + 4UL * (source))
#define DELIVERY(hart)        (0x4000 + 32UL * (hart))
#define THRESHOLD(hart)       (DELIVERY(hart) + 0x08)
#define CLAIM(hart)           (DELIVERY(hart) + 0x1c)

#define DOMAIN_ENABLED     (1U << 8)
#define TARGET_HART_SHIFT  18
#define CLAIM_SOURCE_SHIFT 16

// The device tree's numbers, and the controller's, for what raises an interrupt.
enum {
    TREE_RISING = 1,
    TREE_FALLING = 2,
    TREE_LOW = 8
};
enum source_mode {
    MODE_RISING = 4,
    MODE_FALLING = 5,
    MODE_HIGH = 6,
    MODE_LOW = 7
};

static enum source_mode mode_for(unsigned trigger)
{
    switch (trigger) {
    case TREE_RISING:
        return MODE_RISING;
    case TREE_FALLING:
        return MODE_FALLING;
    case TREE_LOW:
        return MODE_LOW;
    default:
        return MODE_HIGH;
    }
}

static void aplic_enable(const struct interrupt_line *line)
{
    *controller_register(line, SOURCE_CONFIG(line->source)) = mode_for(line->trigger);
    *controller_register(line, TARGET(line->source)) = line->target << TARGET_HART_SHIFT | 1;
    *controller_register(line, SET_ENABLED) = line->source;
    *controller_register(line, SET_PENDING) = line->source;  // it may have been raised already
    *controller_register(line, THRESHOLD(line->target)) = 0; // every priority gets through
    *controller_register(line, DELIVERY(line->target)) = 1;
    *controller_register(line, DOMAIN_CONFIG) = DOMAIN_ENABLED;
}

static unsigned aplic_claim(const struct interrupt_line *line)
{
    return *controller_register(line, CLAIM(line->target)) >> CLAIM_SOURCE_SHIFT;
}

const struct controller_driver aplic_driver = {aplic_enable, aplic_claim, NULL};
