#include "kernel/lib/symbols.h"

#include "kernel/arch/paging.h"
#include "kernel/arch/stack.h"
#include "kernel/lib/print.h"

#define MAX_FRAMES 24

struct symbol {
    uintptr_t address;
    const char *name;
};

// By rising address, up to an entry without a name. Made by mk/symbols.awk.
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

static bool is_frame(uintptr_t pointer)
{
    return pointer % 16 == 0 && in_stack_slot(pointer - 16) && !in_stack_guard(pointer - 16);
}

// Under a frame pointer lie the return address and then the caller's frame pointer. A leaf
// function, which is on the chain only if a trap stopped it, keeps the frame pointer alone.
void print_backtrace(void)
{
    uintptr_t frame = (uintptr_t)__builtin_frame_address(0);

    print_begin();
    for (int depth = 0; depth < MAX_FRAMES && is_frame(frame); depth++) {
        const uintptr_t *saved = (const uintptr_t *)frame;
        uintptr_t offset = 0;
        // One byte back, because a call that never returns may be its function's last instruction.
        const char *name = symbol_name(saved[-1] - 1, &offset);

        if (name)
            printf("  %p %s+0x%lx\n", (void *)saved[-1], name, offset + 1);
        frame = name ? saved[-2] : saved[-1];
    }
    print_end();
}
