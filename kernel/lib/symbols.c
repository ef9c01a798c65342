#include "kernel/lib/symbols.h"

#include <stddef.h>

#include "kernel/arch/paging.h"

struct symbol {
    uintptr_t address;
    const char *name;
};

// By rising address, up to an entry without a name. Made by mk/tables.awk.
extern const struct symbol symbol_table[];

const char *symbol_name(uintptr_t pc, uintptr_t *offset)
{
    const struct symbol *found = NULL;

    for (const struct symbol *at = symbol_table; at->name && at->address <= pc; at++)
        found = at;
    if (!found || pc >= (uintptr_t)kernel_rodata)
        return NULL;
    if (offset)
        *offset = pc - found->address;
    return found->name;
}
