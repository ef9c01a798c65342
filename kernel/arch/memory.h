// The kernel's view of memory: physical address P is at DIRECT_MAP + P in every address space.
// That holds for the kernel's own image and stacks, and for device registers too.
#pragma once

#define PAGE_SHIFT 12
#define PAGE_SIZE  4096UL

#define DIRECT_MAP      0xffffffc000000000UL
#define DIRECT_MAP_SIZE (255UL << 30) // the upper half, less its last gigabyte

#ifndef __ASSEMBLER__
#include "kernel/types.h"

static inline void *phys_to_virt(uint64 physical)
{
    return (void *)(physical + DIRECT_MAP);
}

static inline uint64 virt_to_phys(const void *address)
{
    return (uint64)address - DIRECT_MAP;
}

static inline uint64 page_round_down(uint64 address)
{
    return address & ~(PAGE_SIZE - 1);
}

static inline uint64 page_round_up(uint64 address)
{
    return page_round_down(address + PAGE_SIZE - 1);
}
#endif
