#define _GNU_SOURCE
#include "ports/linux/fence.h"

#include <errno.h>
#include <linux/membarrier.h>
#include <sched.h>
#include <sys/syscall.h>

#include "ports/linux/system.h"
#include "slab_port.h"

// Changed at the start, and by a pauser that holds every door.
static bool has_membarrier;

void fence_start(void)
{
    has_membarrier =
        system_allows("HARTSLAB_MEMBARRIER") &&
        system_call(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0, 0) == 0;
}

bool fence_is_available(void)
{
    return has_membarrier;
}

static long set_cores(const cpu_set_t *cores)
{
    return system_call(SYS_sched_setaffinity, 0, sizeof(*cores), (long)cores, 0);
}

// When this thread has run on a core, whichever ran there before was switched out, which is a
// barrier. A core that the process may not use is refused with EINVAL.
static bool visit_every_core(void)
{
    cpu_set_t usual = {0};
    long mask_bytes = system_call(SYS_sched_getaffinity, 0, sizeof(usual), (long)&usual, 0);
    bool is_allowed = mask_bytes > 0 && set_cores(&usual) == 0;

    for (long core = 0; is_allowed && core < mask_bytes * 8; core++) {
        cpu_set_t one = {0};

        CPU_SET(core, &one);

        long result = set_cores(&one);

        is_allowed = result == 0 || result == -EINVAL;
    }
    set_cores(&usual);
    return is_allowed;
}

// A sandbox may refuse membarrier() long after the start. One slow fence then closes the gates for
// good.
void fence_all_threads(void)
{
    if (system_call(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0, 0) == 0)
        return;
    has_membarrier = false;
    if (!visit_every_core())
        slab_port_panic("the system no longer allows membarrier(). Allow it in the sandbox, or "
                        "start the program with HARTSLAB_MEMBARRIER=0 in its environment");
}
