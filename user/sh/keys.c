// Turns the bytes that a terminal sends into keys.
#include "user/sh/editor.h"

#define ESCAPE 0x1b
#define DELETE 0x7f

#define WITH_ALT     3 // a sequence's second number
#define WITH_CONTROL 5

// ESC [ NUMBER ~
static int numbered_key(int number)
{
    if (number == 1 || number == 7)
        return KEY_HOME;
    if (number == 4 || number == 8)
        return KEY_END;
    return number == 3 ? KEY_DELETE : KEY_NONE;
}

// What follows ESC [ or ESC O: up to two numbers, and a letter.
static int read_sequence(void)
{
    int numbers[2] = {0, 0}, which = 0, byte;

    while ((byte = readkey()) >= ' ' && byte < '@') {
        if (byte == ';')
            which = 1;
        else if (byte >= '0' && byte <= '9' && numbers[which] < 10000)
            numbers[which] = numbers[which] * 10 + byte - '0';
    }

    bool by_word = numbers[1] == WITH_ALT || numbers[1] == WITH_CONTROL;

    switch (byte) {
    case 'A':
        return KEY_UP;
    case 'B':
        return KEY_DOWN;
    case 'C':
        return by_word ? KEY_WORD_RIGHT : KEY_RIGHT;
    case 'D':
        return by_word ? KEY_WORD_LEFT : KEY_LEFT;
    case 'F':
        return KEY_END;
    case 'H':
        return KEY_HOME;
    case '~':
        return numbered_key(numbers[0]);
    case 'R':
        view_take_answer(numbers[0], numbers[1]);
        return KEY_NONE;
    default:
        return byte < ' ' ? byte : KEY_NONE; // Enter or Ctrl-C cuts a sequence short
    }
}

int read_key(void)
{
    int byte = readkey();

    while (byte == ESCAPE) {
        byte = readkey();
        if (byte == '[' || byte == 'O')
            byte = read_sequence();
    }
    if (byte == '\r')
        return '\n';
    return byte == DELETE ? KEY_BACKSPACE : byte;
}
