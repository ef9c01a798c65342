// Sleeping until a time.
#pragma once

#include <stdbool.h>

#include "kernel/types.h"

// Waits until clock_ns() reaches `deadline`. False if the process is killed first.
bool sleep_until(uint64 deadline);

// For the timer interrupt: wakes this hart's sleepers if one is due. Returns when the next one is,
// or TIMER_NEVER.
uint64 sleep_wake_due(void);
