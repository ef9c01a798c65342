#include "ports/linux/tidy.h"

#include "kernel/slab.h"
#include "ports/linux/heap.h"
#include "ports/linux/pages.h"
#include "ports/linux/system.h"

#define ROUND_MILLISECONDS 500

// One round to see that objects lie unused, one to release their slabs, and one for those pages to
// grow old.
#define ROUNDS_TO_RETURN_ALL 3

static unsigned rounds_left;
static uint64_t next_round;
static HOST_THREAD_LOCAL bool is_tidying;

void tidy_request(void)
{
    unsigned left = __atomic_load_n(&rounds_left, __ATOMIC_RELAXED);

    if (left == 0)
        __atomic_store_n(&next_round, system_milliseconds() + ROUND_MILLISECONDS, __ATOMIC_RELAXED);
    if (left != ROUNDS_TO_RETURN_ALL)
        __atomic_store_n(&rounds_left, ROUNDS_TO_RETURN_ALL, __ATOMIC_RELAXED);
}

// Of the threads that find a round due, one gets it.
static bool claim_round(void)
{
    unsigned left = __atomic_load_n(&rounds_left, __ATOMIC_RELAXED);

    if (left == 0)
        return false;

    uint64_t due = __atomic_load_n(&next_round, __ATOMIC_RELAXED);
    uint64_t now = system_milliseconds();

    if (now < due || !__atomic_compare_exchange_n(&next_round, &due, now + ROUND_MILLISECONDS,
                                                  false, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        return false;
    __atomic_store_n(&rounds_left, left - 1, __ATOMIC_RELAXED);
    return true;
}

void tidy_if_due(void)
{
    if (is_tidying || !claim_round())
        return;
    is_tidying = true;
    if (kmem_trim_all())
        tidy_request();
    pages_collect();
    slab_port_enter(); // the system may take a while, and the other harts need not wait for it
    heap_return_old_pages();
    slab_port_leave();
    is_tidying = false;
}
