// The scheduler.
#pragma once

#include "kernel/lib/spinlock.h"
#include "kernel/proc/process.h"

// Lets another process have this hart. The caller holds no spinlock.
void proc_yield(void);

// Confines the current process, and its later children, to the harts in `mask`; it is on one of
// them on return. Bits for absent harts are ignored. Gives -1 if that leaves none.
int proc_set_affinity(unsigned mask);

void sched_init(void);

// Called up to, in proc.c, once a process has left its stack for good. Interrupts are masked.
void proc_finish_exit(struct proc *proc);

// Runs processes on this hart for ever. Interrupts are masked once, and so they are when a new
// process's context starts.
void sched_run(void) __attribute__((noreturn));

// Makes `proc` runnable if it is blocked or about to be. The caller keeps it from being freed.
void sched_wake(struct proc *proc);

// Releases `lock`, the only one held, sleeps until sched_wake(), and takes it again. If `killable`
// and the process has been killed, gives false instead.
bool sched_block(struct spinlock *lock, bool killable);

// Offers the hart to other processes. Interrupts are masked exactly once.
void sched_switch(void);

// Leaves the hart for good.
void sched_exit(void) __attribute__((noreturn));
