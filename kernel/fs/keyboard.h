// What has been typed and not yet read, and the job that Ctrl-C ends.
#pragma once

#include <stdbool.h>

#include "kernel/dev/serial.h"
#include "kernel/lib/spinlock.h"

// Guards the keyboard, the UART's receiver and the console's line.
extern struct spinlock keyboard_lock;

enum keyboard_mode {
    KEYBOARD_LINES, // the kernel echoes and edits
    KEYBOARD_KEYS,  // the reader does
};

void keyboard_init(const struct serial_port *serial);

// Begins a line for the output that follows, if the echo of something typed ahead is in its way.
void keyboard_make_way(void);

// The caller of the rest holds the lock.

// The next byte, with the LF of a CR LF left out; -1 if there is none for this process.
// `*on_screen` says whether it has been echoed, with no output since.
int keyboard_take(enum keyboard_mode mode, bool *on_screen);

// Waits until there may be one. False if the process is killed.
bool keyboard_wait(void);

// Gives the number of a new foreground job. A Ctrl-C that was typed ahead ends it at once.
int keyboard_begin_job(void);

// Gives the foreground job's number if Ctrl-C has ended it, and else 0.
int keyboard_end_job(void);
