#include "ports/linux/tidy.h"

#include "kernel/slab.h"
#include "ports/linux/heap.h"
#include "ports/linux/pages.h"
#include "ports/linux/system.h"

#define ROUND_MILLISECONDS 500

static uint64_t next_round; // 0 if none is wanted
static HOST_THREAD_LOCAL bool is_tidying;

void tidy_request(void)
{
    if (!__atomic_load_n(&next_round, __ATOMIC_RELAXED))
        __atomic_store_n(&next_round, system_milliseconds() + ROUND_MILLISECONDS, __ATOMIC_RELAXED);
}

// Of the threads that find a round due, one gets it.
void tidy_if_due(void)
{
    uint64_t due = __atomic_load_n(&next_round, __ATOMIC_RELAXED);

    if (!due || is_tidying || system_milliseconds() < due ||
        !__atomic_compare_exchange_n(&next_round, &due, 0, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED))
        return;
    is_tidying = true;
    if (kmem_trim_all())
        tidy_request();
    pages_collect();
    slab_port_enter(); // the system may take a while, and the other harts need not wait for it
    heap_return_pages(AGE_OLD);
    slab_port_leave();
    is_tidying = false;
}
