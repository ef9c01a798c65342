// Each hart's own state. In the kernel, `tp` always points at it.
#pragma once

// What the assembly code knows of struct hart; hart.c checks it.
#define HART_USER_FRAME  16
#define HART_SCRATCH     24
#define HART_HARDWARE_ID 40
#define HART_SIZE        128

#define CACHE_LINE 64

#ifndef __ASSEMBLER__
#include <stdbool.h>
#include <stddef.h>

#include "kernel/param.h"
#include "kernel/types.h"

struct proc;
struct trap_frame;

struct hart {
    unsigned id;        // 0 to hart_count() - 1; the boot hart is 0
    unsigned busy;      // inside the allocator's guard (irq.h)
    unsigned irq_depth; // irq_off() calls not yet undone
    unsigned deferred;  // an interrupt came while masked, so sstatus.SIE is clear

    struct trap_frame *user_frame; // where a trap saves user registers; NULL while in the kernel
    uint64 scratch;                // for the trap entry
    struct proc *proc;             // the process running here, if any
    uint64 hardware_id;            // what the firmware calls this hart
    uint64 timer_deadline;         // what the timer is set to, in clock cycles
    bool ticking;                  // that is at most a time slice away
    unsigned id_times_8;           // for guard_enter()
    unsigned node;                 // see numa_hart_node()
} __attribute__((aligned(HART_SIZE)));

extern struct hart harts[KERNEL_MAX_HARTS];
extern unsigned harts_present;

#define HART_OFFSET(field) offsetof(struct hart, field)

// A word of this hart's state, in one instruction: a process that may be moved to another hart at
// any moment never holds a stale pointer to it.
#define hart_load(field)                                                                           \
    ({                                                                                             \
        unsigned long value_;                                                                      \
        __asm__ volatile("lw %0, %1(tp)" : "=r"(value_) : "i"(HART_OFFSET(field)) : "memory");     \
        value_;                                                                                    \
    })

#define hart_store(field, value)                                                                   \
    __asm__ volatile("sw %z0, %1(tp)" : : "rJ"(value), "i"(HART_OFFSET(field)) : "memory")

// Stays true only while interrupts are masked, or the process is pinned.
static inline unsigned hart_id(void)
{
    unsigned long id = hart_load(id);

    if (id >= KERNEL_MAX_HARTS)
        __builtin_unreachable(); // spares callers a zero extension when they index by it
    return (unsigned)id;
}

static inline unsigned hart_count(void)
{
    return harts_present;
}

// A bit for each hart.
static inline unsigned hart_mask_all(void)
{
    return (unsigned)((1UL << hart_count()) - 1);
}

// The caller has masked interrupts.
static inline struct hart *this_hart(void)
{
    struct hart *hart;

    __asm__ volatile("mv %0, tp" : "=r"(hart));
    return hart;
}

// Starts hart `id` at boot.S, which takes it to hart_main().
void hart_start(unsigned id);

// A started hart sleeps in the first until the boot hart calls the second, for ids from 1 upwards.
void hart_wait_for_release(void);
void hart_release(unsigned id);

// Sends hart `id` a software interrupt.
void hart_interrupt(unsigned id);

// Looks again after each software interrupt. It may swallow one that had another reason, so whoever
// sends one also leaves that reason in memory. sstatus.SIE is clear.
void hart_sleep_while(bool (*must_wait)(void));
#endif
