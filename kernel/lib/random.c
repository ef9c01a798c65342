#include "kernel/lib/random.h"

#include "kernel/arch/machine.h"
#include "kernel/arch/timer.h"

#define GOLDEN_RATIO 0x9e3779b97f4a7c15UL // odd, with its bits well mixed

uint64 random_seed(void)
{
    static uint64 calls;
    uint64 value = machine.seed ^ clock_ns();

    value += __atomic_add_fetch(&calls, GOLDEN_RATIO, __ATOMIC_RELAXED);
    for (int round = 0; round < 3; round++)
        value = (value ^ value >> 32) * GOLDEN_RATIO;
    return value;
}
