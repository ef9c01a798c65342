// The test port, with enough harts that a cache's magazines take two pages.

#include <stdlib.h>

#include "kmalloc.h"
#include "slab_port.h"
#include "tests/slab/check.h"
#include "tests/slab/port/port.h"
#include "tests/slab/sequences/rig.h"

#define HARTS 5

const size_t rig_longest_run = RIG_PAGES;

void rig_start(void)
{
    port_node_count = getenv("TWO_NODES") ? 2 : 1;
    port_output = stdout;
    port_start(HARTS, RIG_PAGES, NULL);
    CHECK(kmalloc_init());
}

size_t rig_free_pages(void)
{
    return RIG_PAGES - port_pages_used();
}

void rig_migrate(void)
{
    port_move_to(pick(HARTS));
}
