// The scheduler, as the rest of proc/ sees it. proc.h has proc_yield() and proc_set_affinity().
#pragma once

#include "kernel/proc/proc.h"

void sched_init(void);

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
