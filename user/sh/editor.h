// The line editor (editor.c) and its parts. It reads keys and echoes them itself.
#pragma once

#include "user/sh/shell.h"

#define CONTROL(letter) ((letter) - '@')

// Most are the control keys that do the same.
enum key {
    KEY_UP = CONTROL('P'),
    KEY_DOWN = CONTROL('N'),
    KEY_LEFT = CONTROL('B'),
    KEY_RIGHT = CONTROL('F'),
    KEY_HOME = CONTROL('A'),
    KEY_END = CONTROL('E'),
    KEY_BACKSPACE = CONTROL('H'),
    KEY_NONE = 0x100,
    KEY_WORD_LEFT,
    KEY_WORD_RIGHT,
    KEY_DELETE,
};

// Whether the byte is a later one of a UTF-8 sequence.
static inline bool continues_character(char byte)
{
    return (byte & 0xc0) == 0x80;
}

// keys.c. Enter is '\n', whatever the terminal sends; -1 is a failure.
int read_key(void);

// view.c. view_begin() is for just after a prompt, and view_restart() prints one. view_show()
// brings the screen up to date, with the cursor before text[cursor].
void view_begin(void);
void view_restart(void);
void view_show(const char *text, int cursor);
void view_take_answer(int row, int columns);

// history.c. history_get() counts back from 1, and gives NULL past the oldest line.
void history_add(const char *line);
const char *history_get(int age);

// complete.c. complete() gives what to add to a line that is typed this far, perhaps nothing. The
// other two are about the names that it has just found.
const char *complete(const char *line);
bool completion_is_ambiguous(void);
void list_completions(void);
