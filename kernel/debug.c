// Turns debug output on and off, and mutes it for a process that asks.

#include "kernel/debug.h"

#include "kernel/lib/spinlock.h"
#include "kernel/slab.h"

volatile bool debug_output_on;

static struct spinlock lock; // guards these two, and keeps the allocator's log in step with them
static bool switched_on;
static unsigned muters;

// Holds the lock.
static void apply(void)
{
    bool on = switched_on && muters == 0;

    if (on != debug_output_on) {
        debug_output_on = on;
        kmem_set_logging(on);
    }
}

void debug_init(bool on)
{
    spin_lock(&lock);
    switched_on = on;
    apply();
    spin_unlock(&lock);
}

// Holds the lock.
static void move_switch(bool on)
{
    switched_on = on;
    apply();
    printf("Switch debug mode to %d\n", on);
}

void debug_switch(void)
{
    spin_lock(&lock);
    move_switch(!switched_on);
    spin_unlock(&lock);
}

void debug_set(bool on)
{
    spin_lock(&lock);
    move_switch(on);
    spin_unlock(&lock);
}

void debug_set_muted(bool *is_muter, bool mutes)
{
    if (*is_muter == mutes)
        return;
    *is_muter = mutes;
    spin_lock(&lock);
    muters += mutes ? 1 : -1;
    apply();
    spin_unlock(&lock);
}
