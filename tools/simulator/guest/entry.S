// Where a simulated hart starts, and where it calls the simulator.
#include "kernel/arch/hart.h"
#include "kernel/arch/stack.h"

        .text
// Every hart starts here, with its number in a0.
        .globl  simulator_start
simulator_start:
        lla     tp, harts
        li      t0, HART_SIZE
        mul     t0, t0, a0
        add     tp, tp, t0
        lla     sp, kernel_stacks + STACK_SLOT_SIZE
        slli    t0, a0, STACK_SLOT_SHIFT
        add     sp, sp, t0
        tail    simulator_main

// The simulator serves a call when it sees a hart arrive here.
        .globl  simulator_call
simulator_call:
        ret
