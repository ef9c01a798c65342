// Page arithmetic under the names that programs written for xv6 use.
#pragma once

#define PGSHIFT 12
#define PGSIZE  4096

#define PGROUNDDOWN(address) ((address) / PGSIZE * PGSIZE)
#define PGROUNDUP(address)   PGROUNDDOWN((address) + PGSIZE - 1)

#define MAXVA (1L << 38) // the end of the lower half of an Sv39 address space

#ifndef __ASSEMBLER__
// The caller's stack pointer, near enough to find the stack's page.
static inline unsigned long r_sp(void)
{
    return (unsigned long)__builtin_frame_address(0) - 1;
}
#endif
