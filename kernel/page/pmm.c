// The list of physical memory managers.
#include "kernel/page/pmm.h"

static const struct pmm_manager *const managers[] = {
    &buddy_manager,
    &first_fit_manager,
    &best_fit_manager,
};

const struct pmm_manager *pmm_find(const char *name)
{
    for (size_t i = 0; i < sizeof(managers) / sizeof(managers[0]); i++) {
        if (__builtin_strcmp(managers[i]->name, name) == 0)
            return managers[i];
    }
    return NULL;
}
