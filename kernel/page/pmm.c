// The list of physical memory managers.
#include "kernel/page/pmm.h"

static const struct pmm_manager *const managers[] = {
    &buddy_manager,
    &first_fit_manager,
    &best_fit_manager,
};

// The managers need no C library, and this is no reason to begin.
static bool same_name(const char *a, const char *b)
{
    while (*a && *a == *b) {
        a++;
        b++;
    }
    return *a == *b;
}

const struct pmm_manager *pmm_find(const char *name)
{
    for (size_t i = 0; i < sizeof(managers) / sizeof(managers[0]); i++) {
        if (same_name(managers[i]->name, name))
            return managers[i];
    }
    return NULL;
}
