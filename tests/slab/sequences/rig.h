// What the random sequences need from the port under test. Each port has a rig_*.c.
#pragma once

#include <stddef.h>

#define RIG_PAGES 768

// The most contiguous pages that the port can give.
extern const size_t rig_longest_run;

// Starts the allocator and kmalloc on RIG_PAGES pages. The log goes to standard output.
void rig_start(void);

// Called while no other thread runs.
size_t rig_free_pages(void);

// Moves this thread to a random hart, if the port leaves that to its user.
void rig_migrate(void);
