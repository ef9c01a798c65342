// Where every hart enters the kernel: in supervisor mode, with paging and interrupts off and its
// hardware id in a0. The first to come also has the device tree's address in a1.
//
// There is one entry for all because OpenSBI 1.1 wakes a hart before it has stored the address and
// argument to start it with. The hart may thus arrive at the boot address, with a stale a1. So only
// the order of arrival and a0 are trusted.

#include "kernel/arch/hart.h"
#include "kernel/arch/stack.h"

#define SATP_SV39      (8 << 60)
#define GIGAPAGE(n)    (((n) << 28) | 0xcf) // valid, readable, writable, executable, accessed, dirty
#define DIRECT_MAP_TOP (-1 << 38)

        .cfi_sections .debug_frame
        .section .text.boot, "ax"
        .globl boot_entry
boot_entry:
        .cfi_startproc
        .cfi_undefined ra               // gdb's backtrace ends here

// The header of a Linux image, by which U-Boot's booti knows where to put us.
        .option push
        .option norvc
        j       after_header
        .word   0
        .option pop
        .quad   0x200000                // this far into RAM, above the firmware
        .quad   kernel_end - kernel_start
        .quad   0                       // flags: little-endian
        .word   2, 0                    // version 0.2
        .quad   0
        .ascii  "RISCV\0\0\0", "RSC\5"
        .word   0

after_header:
        csrw    sie, zero
        lla     t0, no_paging           // with no MMU at all, the next instructions may trap
        csrw    stvec, t0
        lla     t0, boot_page_table
        srli    t0, t0, 12
        li      t1, SATP_SV39
        or      t0, t0, t1
        sfence.vma
        csrw    satp, t0
        csrr    t1, satp                // a write of a mode that the hart lacks has no effect
        bne     t0, t1, no_paging
        lla     t0, 1f
        li      t1, DIRECT_MAP_TOP
        add     t0, t0, t1
        jr      t0

1:      lla     tp, harts
        lla     sp, kernel_stacks + STACK_SLOT_SIZE
        li      s0, 0                   // ends a panic's backtrace
        lla     t0, arrivals
        li      t1, 1
        amoadd.w.aqrl t1, t1, (t0)
        bnez    t1, later_hart

        lla     t0, kernel_bss
        lla     t1, kernel_bss_end
2:      sd      zero, (t0)
        addi    t0, t0, 8
        bltu    t0, t1, 2b

// Code finds its data relative to itself, and runs anywhere. But the pointers that the linker filled
// in must move as far as the kernel has. mk/tables.awk lists their places, up to a 0.
        lla     t0, kernel_start
        ld      t1, linked_start
        sub     t0, t0, t1
        lla     t1, pointer_table
move_pointer:
        ld      t2, (t1)
        beqz    t2, moved
        add     t2, t2, t0
        ld      t3, (t2)
        add     t3, t3, t0
        sd      t3, (t2)
        addi    t1, t1, 8
        j       move_pointer
moved:
        call    kernel_main

// Finds the struct hart with our hardware id, and the stack that goes with it.
later_hart:
        li      t1, STACK_SLOT_SIZE
3:      addi    tp, tp, HART_SIZE
        add     sp, sp, t1
        ld      t0, HART_HARDWARE_ID(tp)
        bne     t0, a0, 3b
        call    hart_main

        .balign 4
no_paging:
        lla     sp, kernel_stacks + STACK_SLOT_SIZE
        call    start_without_paging
        .cfi_endproc

        .data
        .balign 8
linked_start:
        .quad   kernel_start
arrivals:
        .word   0

// Physical memory twice over: where it is, for the jump above, and in the direct map.
        .section .rodata
        .balign 4096
boot_page_table:
        .set    slot, 0
        .rept   512
        .quad   GIGAPAGE(slot % 256)
        .set    slot, slot + 1
        .endr
