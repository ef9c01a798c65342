// The test port's guard is a lock for each hart, and a pause takes them all.

#include "slab_param.h"
#include "tests/slab/check.h"
#include "tests/slab/port/machine.h"
#include "tests/slab/port/port.h"

static struct slab_lock guards[SLAB_MAX_HARTS];
static unsigned hart_count;

unsigned long port_pauses;
bool port_holds_lock;
bool port_trim_requested[SLAB_MAX_HARTS];

void port_set_hart_count(unsigned harts)
{
    CHECK(harts >= 1 && harts <= SLAB_MAX_HARTS);
    hart_count = harts;
}

void port_move_to(unsigned hart)
{
    CHECK(hart < hart_count && !machine_self()->guarded);
    machine_self()->hart = hart;
}

unsigned slab_port_hart_count(void)
{
    return hart_count;
}

unsigned slab_port_enter(void)
{
    struct port_task *self = machine_self();

    CHECK(!self->guarded);
    machine_lock(&guards[self->hart]);
    self->guarded = true;
    return self->hart;
}

void slab_port_leave(void)
{
    struct port_task *self = machine_self();

    CHECK(self->guarded && !self->pausing && !self->cache_locks && !self->log_depth);
    self->guarded = false;
    machine_unlock(&guards[self->hart]);
}

unsigned slab_port_pause_harts(void)
{
    struct port_task *self = machine_self();

    CHECK(!self->guarded);
    for (unsigned hart = 0; hart < hart_count; hart++)
        machine_lock(&guards[hart]);
    port_pauses++;
    self->guarded = self->pausing = true;
    return self->hart;
}

void slab_port_resume_harts(void)
{
    struct port_task *self = machine_self();

    CHECK(self->pausing && !self->cache_locks && !self->log_depth);
    self->guarded = self->pausing = false;
    for (unsigned hart = hart_count; hart-- > 0;)
        machine_unlock(&guards[hart]);
}

void port_request_trim(void)
{
    CHECK(machine_self()->guarded);
    port_trim_requested[machine_self()->hart] = true;
}

bool port_is_guarded(void)
{
    return machine_self()->guarded;
}

unsigned long slab_port_lock(struct slab_lock *lock)
{
    struct port_task *self = machine_self();

    CHECK(self->guarded && !self->cache_locks);
    self->cache_locks++;
    return machine_lock(lock);
}

void slab_port_unlock(struct slab_lock *lock)
{
    CHECK(machine_self()->cache_locks == 1);
    machine_self()->cache_locks--;
    machine_unlock(lock);
}
