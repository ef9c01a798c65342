// context_switch(from, to); see context.h.

.macro registers op, context
        \op     ra, 0(\context)
        \op     sp, 8(\context)
        .irp    n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
        \op     s\n, 16 + \n * 8(\context)
        .endr
.endm

        .text
        .globl  context_switch
context_switch:
        registers sd, a0
        registers ld, a1
        ret
