// The layers of the console. Each uses only those before it.
#pragma once

#include "kernel/dev/serial.h"
#include "kernel/lib/spinlock.h"

// line.c: a line as it is being typed for a program that calls read().

#define LINE_SIZE 1024 // a longer line is handed over in pieces

#define CONTROL(letter) ((letter) - '@')

// How far into a terminal's escape sequence, such as an arrow key's, the input is.
enum escape {
    ESCAPE_NONE,
    ESCAPE_BEGUN,
    ESCAPE_PARAMETERS,
};

// All zero is an empty line.
struct line {
    char text[LINE_SIZE];
    unsigned length;
    bool complete; // editing is over. An empty line that is complete is the end of file
    enum escape escape;
};

// Applies a key to a line that is not complete.
void line_edit(struct line *line, char byte, bool echo);

void line_clear(struct line *line);

// keyboard.c: what has been typed and not yet read, and the job that Ctrl-C ends.

// Guards the keyboard, the UART's receiver and the console's line.
extern struct spinlock keyboard_lock;

enum keyboard_mode {
    KEYBOARD_LINES, // the kernel echoes and edits
    KEYBOARD_KEYS,  // the reader does
};

void keyboard_init(const struct serial_port *serial);

// Begins a line for the output that follows, if the echo of something typed ahead is in its way.
void keyboard_make_way(void);

// Gives the number of a new foreground job. A Ctrl-C that was typed ahead ends it at once.
int keyboard_begin_job(void);

// The caller of the next three holds the lock.

// The next byte, with the LF of a CR LF left out; -1 if there is none for this process.
// `*on_screen` says whether it has been echoed, with no output since.
int keyboard_take(enum keyboard_mode mode, bool *on_screen);

// Waits until there may be one. False if the process is killed.
bool keyboard_wait(void);

// Gives the foreground job's number if Ctrl-C has ended it, and else 0.
int keyboard_end_job(void);

// console.c: the console as programs see it, which is device major 1.

// Waits for a line and gives at most `count` bytes of it. 0 is end of file (Ctrl-D); -1 is a bad
// address or a kill.
long console_read(uint64 user_destination, long count);

// Waits for one byte as it was typed, with no echo or editing. -1 is a kill.
int console_read_key(void);

// Returns the bytes written, or -1 if a bad address let none be.
long console_write(uint64 user_source, long count);

// Whether Ctrl-C has ended the job; if so, its processes have all exited on return.
bool console_end_job(void);
