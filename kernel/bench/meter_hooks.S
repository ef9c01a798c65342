// Calls the meter when a spinlock is taken or dropped. The detours of kernel/lib/lock_sites.h
// come here with the return address in t6, and every other register live. On the stack is the
// address of the lock that was taken, or 0 for one dropped.

.macro each_register op
        .set    place, 0
        .irp    n, 1, 5, 6, 7, 10, 11, 12, 13, 14, 15, 16, 17, 28, 29, 30, 31
        \op     x\n, place(sp)
        .set    place, place + 8
        .endr
.endm

.macro hook name
        .globl  \name
\name:
        addi    sp, sp, -128
        each_register sd
        ld      a0, 128(sp)
        call    meter_event
        each_register ld
        addi    sp, sp, 128
        jr      t6
.endm

        .text
        hook    lock_taken
        hook    lock_dropped
