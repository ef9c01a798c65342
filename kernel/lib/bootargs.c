#include "kernel/lib/bootargs.h"

#include "kernel/lib/string.h"

// The words, each ended by one NUL or more.
static const char *words, *words_end;

void bootargs_init(char *line)
{
    words = line;
    for (; *line; line++) {
        if (*line == ' ' || *line == '\t' || *line == '\n')
            *line = '\0';
    }
    words_end = line;
}

const char *bootarg(const char *name)
{
    size_t length = strlen(name);
    const char *value = NULL;

    for (const char *word = words; length > 0 && word < words_end; word += strlen(word) + 1) {
        if (strncmp(word, name, length) != 0)
            continue;
        if (word[length] == '=')
            value = word + length + 1;
        else if (word[length] == '\0')
            value = "";
    }
    return value;
}
