// The host library, told that there are two cores, so that it has four harts on any machine. With
// NO_MEMBARRIER in the environment it is also told that there is no membarrier().

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "hartslab.h"
#include "tests/host/check.h"
#include "tests/host/sequences/rig.h"

const size_t rig_longest_run = RIG_PAGES;

// The linker's --wrap sends the library's calls here.
long __real_sysconf(int name);
long __real_syscall(long number, int command, int flags, int cpu);

long __wrap_sysconf(int name)
{
    return name == _SC_NPROCESSORS_ONLN ? 2 : __real_sysconf(name);
}

long __wrap_syscall(long number, int command, int flags, int cpu)
{
    return getenv("NO_MEMBARRIER") ? -1 : __real_syscall(number, command, flags, cpu);
}

void rig_start(void)
{
    CHECK(hartslab_init(0) == -1 && errno == EINVAL);
    CHECK(hartslab_init(SIZE_MAX) == -1 && errno == EINVAL);
    CHECK(hartslab_init((size_t)RIG_PAGES * MP2_SLAB_SIZE) == 0);
    CHECK(hartslab_init((size_t)RIG_PAGES * MP2_SLAB_SIZE) == -1 && errno == EBUSY);
    CHECK(slab_port_hart_count() == 4);
}

size_t rig_free_pages(void)
{
    return hartslab_free_pages();
}

void rig_migrate(void)
{
}
