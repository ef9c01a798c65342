// The console as programs see it: device major 1.
#pragma once

#include <stdbool.h>

#include "kernel/types.h"

// Waits for a line and gives at most `count` bytes of it. 0 is end of file (Ctrl-D); -1 is a bad
// address or a kill.
long console_read(uint64 user_destination, long count);

// Waits for one byte as it was typed, with no echo or editing. -1 is a kill.
int console_read_key(void);

// Returns the bytes written, or -1 if a bad address let none be.
long console_write(uint64 user_source, long count);

// Gives the number of a new job, which Ctrl-C now ends.
int console_begin_job(void);

// Whether Ctrl-C has ended the job; if so, its processes have all exited on return.
bool console_end_job(void);
