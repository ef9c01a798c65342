// The host library, on a clock that moves only when a step says so, so that a run can be repeated.

#include <errno.h>
#include <time.h>

#include "hartslab.h"
#include "tests/slab/check.h"
#include "tests/slab/sequences/rig.h"

const size_t rig_longest_run = RIG_PAGES;

static time_t seconds;

// The linker's --wrap sends the library's calls here.
int __wrap_clock_gettime(clockid_t clock, struct timespec *now)
{
    (void)clock;
    *now = (struct timespec){.tv_sec = __atomic_load_n(&seconds, __ATOMIC_RELAXED)};
    return 0;
}

void rig_start(void)
{
    CHECK(hartslab_init(0) == -1 && errno == EINVAL);
    CHECK(hartslab_init(SIZE_MAX) == -1 && errno == EINVAL);
    CHECK(hartslab_init((size_t)RIG_PAGES * MP2_SLAB_SIZE) == 0);
    CHECK(hartslab_init((size_t)RIG_PAGES * MP2_SLAB_SIZE) == -1 && errno == EBUSY);
}

size_t rig_free_pages(void)
{
    return hartslab_free_pages();
}

// A thread keeps its hart. What happens now and then instead is that time passes, and the library
// tidies up at the end of its next slow call.
void rig_migrate(void)
{
    if (pick(8) == 0) {
        __atomic_add_fetch(&seconds, 1, __ATOMIC_RELAXED);
        kmem_trim();
    }
}
