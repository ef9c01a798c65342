// Reads a line from the keyboard: what each key does to it.
#include "user/sh/editor.h"

#define CLEAR_SCREEN "\033[H\033[2J"

// No finger follows one key with another this soon.
#define PASTE_GAP_NS 40000000UL

static char *line;
static int length, cursor;
static long excess; // bytes that found no room

static int age;                  // of the line in the history; 0 for the new one
static char draft[MAX_LINE + 1]; // the new one, while an old one is shown

static uint64 idle_tab_ns; // when the last key came, if it was a Tab that completed nothing

static void insert(char letter)
{
    if (length == MAX_LINE) {
        excess++;
        return;
    }
    memmove(line + cursor + 1, line + cursor, ++length - cursor);
    line[cursor++] = letter;
}

// Deletes what lies between the cursor and `other`.
static void delete_to(int other)
{
    int from = other < cursor ? other : cursor;
    int to = other < cursor ? cursor : other;

    memmove(line + from, line + to, length - to + 1);
    length -= to - from;
    cursor = from;
    excess = 0; // it was never shown
}

static int character_left(void)
{
    int at = cursor;

    while (at > 0 && continues_character(line[--at]))
        continue;
    return at;
}

static int character_right(void)
{
    int at = cursor;

    while (at < length && continues_character(line[++at]))
        continue;
    return at;
}

static int word_left(void)
{
    int at = cursor;

    while (at > 0 && line[at - 1] == ' ')
        at--;
    while (at > 0 && line[at - 1] != ' ')
        at--;
    return at;
}

static int word_right(void)
{
    int at = cursor;

    while (at < length && line[at] == ' ')
        at++;
    while (at < length && line[at] != ' ')
        at++;
    return at;
}

static void recall(int new_age)
{
    const char *text = new_age > 0 ? history_get(new_age) : draft;

    if (new_age < 0 || !text)
        return;
    if (age == 0)
        strcpy(draft, line);
    age = new_age;
    strcpy(line, text);
    cursor = length = (int)strlen(line);
    excess = 0;
}

static void leave_line(const char *mark)
{
    view_show(line, length);
    fprintf(2, "%s\n", mark);
}

static void press_tab(void)
{
    char at_cursor = line[cursor];

    line[cursor] = '\0';

    const char *addition = complete(line);

    line[cursor] = at_cursor;
    if (!*addition && completion_is_ambiguous()) {
        leave_line("");
        list_completions();
        view_restart();
    }
    if (!*addition)
        idle_tab_ns = clockns();
    while (*addition)
        insert(*addition++);
}

// A Tab that completed nothing, with text on its heels, was pasted: it parts two words.
static void type(int key)
{
    if (idle_tab_ns && clockns() - idle_tab_ns < PASTE_GAP_NS)
        insert('\t');
    insert((char)key);
}

static void clear_screen(void)
{
    fprintf(2, CLEAR_SCREEN);
    view_restart();
}

static void press(int key)
{
    if (key == '\t' && !shell.reports) { // a driver's lines are scripts, and mean a Tab as one
        press_tab();
        return;
    }
    if (key == KEY_LEFT)
        cursor = character_left();
    else if (key == KEY_RIGHT)
        cursor = character_right();
    else if (key == KEY_WORD_LEFT)
        cursor = word_left();
    else if (key == KEY_WORD_RIGHT)
        cursor = word_right();
    else if (key == KEY_HOME)
        cursor = 0;
    else if (key == KEY_END)
        cursor = length;
    else if (key == KEY_BACKSPACE)
        delete_to(character_left());
    else if (key == KEY_DELETE || key == CONTROL('D'))
        delete_to(character_right());
    else if (key == CONTROL('W'))
        delete_to(word_left());
    else if (key == CONTROL('U'))
        delete_to(0);
    else if (key == CONTROL('K'))
        delete_to(length);
    else if (key == KEY_UP)
        recall(age + 1);
    else if (key == KEY_DOWN)
        recall(age - 1);
    else if (key == CONTROL('L'))
        clear_screen();
    else if (key == '\t' || (key >= ' ' && key < KEY_NONE))
        type(key);
    idle_tab_ns = 0;
}

// Whether the cursor follows the start of a UTF-8 sequence whose rest is yet to come.
static bool amid_character(void)
{
    int start = character_left();
    uchar first = line[start];

    return start < cursor && first >= 0xc0 &&
           cursor - start < 2 + (first >= 0xe0) + (first >= 0xf0);
}

long edit_line(char buffer[MAX_LINE + 1])
{
    line = buffer;
    line[0] = '\0';
    length = cursor = age = 0;
    excess = 0;
    idle_tab_ns = 0;
    view_begin();
    for (;;) {
        int key = read_key();

        if (key < 0 || (key == CONTROL('D') && length == 0)) {
            leave_line("");
            return LINE_END_OF_INPUT;
        }
        if (key == CONTROL('C')) {
            leave_line("^C");
            return LINE_CANCELLED;
        }
        if (key == '\n') {
            leave_line("");
            if (excess == 0)
                history_add(line);
            return length + excess;
        }
        press(key);
        if (!amid_character())
            view_show(line, cursor);
    }
}
