// Touches many pages before a run, so that its time does not depend on earlier runs. QEMU
// translates addresses through a table of its own, which it resizes only when the guest flushes its
// TLB. So whether a run's pages fit would depend on what ran before, and a run whose pages do not
// fit takes twice as long. Every hart, ours or Linux's, makes the table large first.
#pragma once

#define SOFT_TLB_PAGE_BYTES 4096UL
#define SOFT_TLB_PAGES      4096UL // 16 MiB

// A flush doubles a table that is nearly full. `memory` has `pages` pages that can be read.
static inline void soft_tlb_grow(const volatile char *memory, unsigned long pages)
{
    for (unsigned long count = 64; count <= pages && count <= SOFT_TLB_PAGES; count *= 2) {
        for (unsigned long page = 0; page < count; page++)
            (void)memory[page * SOFT_TLB_PAGE_BYTES];
        __asm__ volatile("sfence.vma" : : : "memory");
    }
}
