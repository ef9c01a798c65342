// The default pause and log. slab_defaults.h explains them. With another port this file is empty.

#include "slab.h"

#ifdef SLAB_DEFAULT_GUARD

struct slab_guard slab_guards[SLAB_MAX_HARTS];
static struct slab_lock pause_lock;

// Steps out of the guard until no pause is under way. Passing through the lock also shows this
// hart all that the pausers wrote, which is why the fast path needs no fence for that.
void slab_wait_for_pause(struct slab_guard *guard)
{
    slab_withdraw(guard->inside);
    (void)slab_port_lock(&pause_lock);
    guard->stopped = NULL;
    guard->inside = guard;
    slab_port_unlock(&pause_lock);
}

unsigned slab_port_pause_harts(void)
{
    unsigned long status = slab_port_interrupts_off();
    unsigned self = (unsigned)slab_port_this_hart();

    (void)slab_port_lock(&pause_lock);
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++) {
        slab_announce(slab_guards[hart].stopped, &pause_lock);
        while (__atomic_load_n(&slab_guards[hart].inside, __ATOMIC_SEQ_CST))
            continue;
    }
    slab_guards[self].status = status;
    slab_guards[self].inside = &slab_guards[self];
    return self;
}

void slab_port_resume_harts(void)
{
    slab_port_unlock(&pause_lock);
    slab_port_leave();
}

#endif

#ifdef SLAB_DEFAULT_LOG

static struct slab_lock log_lock;
static unsigned log_depths[SLAB_MAX_HARTS];

void slab_port_log_begin(void)
{
    if (log_depths[slab_port_this_hart()]++ == 0)
        (void)slab_port_lock(&log_lock);
}

void slab_port_log_end(void)
{
    if (--log_depths[slab_port_this_hart()] == 0)
        slab_port_unlock(&log_lock);
}

#endif
