// The registers that a trap saves, and the functions by which it enters and leaves the C code.
#pragma once

#define TRAP_VECTOR_SIZE 64
#define TRAP_FRAME_SIZE  256

#ifndef __ASSEMBLER__
#include "kernel/arch/csr.h"
#include "kernel/arch/hart.h"

// Register xN is word N. The program counter takes the place of x0.
struct trap_frame {
    uint64 pc, ra, sp, gp, tp;
    uint64 t0_to_t2[3];
    uint64 s0, s1;
    uint64 a[8];
    uint64 s2_to_s11[10];
    uint64 t3_to_t6[4];
};

_Static_assert(sizeof(struct trap_frame) == TRAP_FRAME_SIZE, "one word for each register");

// An entry point for each hart.
extern char trap_vectors[];

// Called by the entry code, with sstatus.SIE clear. user_trap() fills in `frame->pc`, and returns
// with interrupts not masked.
void user_trap(struct trap_frame *frame);
void kernel_trap(void);
void kernel_stack_overflow(void) __attribute__((noreturn));

// Goes to user mode with the registers in `frame`. Interrupts are not masked.
void user_return(struct trap_frame *frame) __attribute__((noreturn));
#endif
