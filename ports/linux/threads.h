// The roster of the threads that use the allocator.
#pragma once

#include "slab_port.h"

// Held by a thread that joins or leaves, and by a pauser from pause to resume.
extern struct slab_lock threads_roster;

// Stands for a thread that is not on the roster. Its gate is always closed.
extern struct host_thread threads_stranger;

void threads_start(void);

// Puts the calling thread on the roster, and sets host_self.
void threads_join(void);

// The caller holds the roster's lock.
void threads_close_gate(struct host_thread *thread);

// Whether other threads may have the same hart.
bool threads_shares_hart(const struct host_thread *thread);

// In the child of a fork(), where only the caller is left.
void threads_forget_others(void);
