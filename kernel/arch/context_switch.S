// Saves one kernel stack's registers and loads another's. context.h declares both functions.

.macro registers op, context
        \op     ra, 0(\context)
        \op     sp, 8(\context)
        .irp    n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
        \op     s\n, 16 + \n * 8(\context)
        .endr
.endm

        .cfi_sections .debug_frame
        .text
        .globl  context_switch
context_switch:
        .cfi_startproc
        registers sd, a0
        registers ld, a1
        ret
        .cfi_endproc

        .globl  context_start
        .cfi_startproc
        .cfi_undefined ra               // gdb's backtrace ends here
        nop                             // gdb looks up the byte before a return address
context_start:
        jalr    s1
        .cfi_endproc
