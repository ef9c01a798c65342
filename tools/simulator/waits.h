// The ways in which a hart waits for others, apart from spinning: sleep, the common start, and the
// pause of kernel/arch/pause.h. Each acts for the running hart.
#pragma once

#include <stdbool.h>
#include <stdint.h>

void waits_start(unsigned harts);

void sleep_until_woken(void);
void sleep_until_cycle(uint64_t cycle);
void wake(unsigned hart);
void halt(void);
void start_together(void);

void pause_others(void);
void resume_others(void);

// While a hart pauses the others, they park as soon as their interrupts are not masked.
extern bool pause_wanted;
void park(void);
