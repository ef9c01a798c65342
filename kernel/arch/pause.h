// Stopping every other hart, so that one hart may read or change what they keep to themselves.
//
// A hart parks only where it is outside the guard and holds no rawlock: in the interrupt that asks
// it to, while it waits in spin_lock(), and while it waits for its own turn in harts_pause().
#pragma once

// On return every other started hart is parked, and interrupts are masked until harts_resume().
// The caller may hold spinlocks or be an interrupt handler, but is outside the guard and holds no
// rawlock. Does not nest. A parked hart may hold any spinlock, so take none before resuming.
void harts_pause(void);

// Pausing, parking and resuming are all full memory barriers.
void harts_resume(void);

// Parks this hart if another asks for it. Interrupts are masked.
void pause_poll(void);

// Makes this hart one of those that a pause waits for.
void pause_join(void);

// Sleeps until an interrupt is pending, counting as parked meanwhile. sstatus.SIE is clear.
void pause_idle(void);
