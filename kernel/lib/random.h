// Seeds for generators that should differ from boot to boot. Not for cryptography.
#pragma once

#include "kernel/types.h"

// A new value at each call, from the device tree's rng-seed and the clock.
uint64 random_seed(void);
