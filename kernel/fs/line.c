// Edits a line, key by key.
#include "kernel/fs/console.h"
#include "kernel/lib/print.h"

#define ESCAPE 0x1b
#define DELETE 0x7f

static void erase_character(struct line *line, bool echo)
{
    if (line->length == 0)
        return;
    do // all of a UTF-8 sequence
        line->length--;
    while (line->length > 0 && (line->text[line->length] & 0xc0) == 0x80);
    if (echo)
        print_bytes("\b \b", 3);
}

static void erase_word(struct line *line, bool echo)
{
    while (line->length > 0 && line->text[line->length - 1] == ' ')
        erase_character(line, echo);
    while (line->length > 0 && line->text[line->length - 1] != ' ')
        erase_character(line, echo);
}

// Whether `byte` belongs to an escape sequence. Those are dropped, rather than typed into the line.
static bool skip_escape(struct line *line, char byte)
{
    enum escape was = line->escape;

    if (byte == ESCAPE)
        line->escape = ESCAPE_BEGUN;
    else if (was == ESCAPE_BEGUN && (byte == '[' || byte == 'O'))
        line->escape = ESCAPE_PARAMETERS;
    else if (was != ESCAPE_PARAMETERS || byte < ' ' || byte >= '@')
        line->escape = ESCAPE_NONE;
    return line->escape != ESCAPE_NONE || (was == ESCAPE_PARAMETERS && byte >= '@');
}

void line_edit(struct line *line, char byte, bool echo)
{
    if (skip_escape(line, byte))
        return;
    switch (byte) {
    case '\0':
        break;
    case CONTROL('H'):
    case DELETE:
        erase_character(line, echo);
        break;
    case CONTROL('W'):
        erase_word(line, echo);
        break;
    case CONTROL('C'): // there is no job to end
    case CONTROL('U'):
        while (line->length > 0)
            erase_character(line, echo);
        break;
    case CONTROL('D'):
        line->complete = true;
        break;
    default:
        if (byte == '\r')
            byte = '\n';
        line->text[line->length++] = byte;
        line->complete = byte == '\n' || line->length == LINE_SIZE;
        if (echo)
            print_bytes(&byte, 1);
    }
}

void line_clear(struct line *line)
{
    line->length = 0;
    line->complete = false;
    line->escape = ESCAPE_NONE;
}
