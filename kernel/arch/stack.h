// Kernel stacks: one for each hart, then one for each process, in the kernel's image. So fork never
// needs contiguous pages. The lowest page of each slot is left unmapped, to catch an overflow.
#pragma once

#define STACK_SLOT_SHIFT 14
#define STACK_SLOT_SIZE  (1 << STACK_SLOT_SHIFT)

#ifndef __ASSEMBLER__
#include <stdbool.h>

#include "kernel/arch/memory.h"
#include "kernel/param.h"

#define STACK_SLOTS (NCPU + NPROC)

extern char kernel_stacks[STACK_SLOTS][STACK_SLOT_SIZE];

// The top of a process's stack; NULL if NPROC are taken.
void *stack_alloc(void);
void stack_free(void *top);

static inline bool in_stack_slot(uint64 address)
{
    return address - (uint64)kernel_stacks < sizeof(kernel_stacks);
}

static inline bool in_stack_guard(uint64 address)
{
    return in_stack_slot(address) && address % STACK_SLOT_SIZE < PAGE_SIZE;
}
#endif
