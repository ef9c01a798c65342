#include <limits.h>

#include "user/hartslab.h"
#include "user/lib/relay.h"

// Gives false at the end of the input. A word too long for `word` is cut short.
static bool read_word(char *word, int size)
{
    int length = 0;
    char letter;

    while (read(0, &letter, 1) == 1) {
        if (letter > ' ' && length < size - 1)
            word[length++] = letter;
        else if (letter <= ' ' && length > 0)
            break;
    }
    word[length] = '\0';
    return length > 0;
}

int relay_wait(void)
{
    char word[32];
    uint64 number = 0;

    while (read_word(word, sizeof(word))) {
        if (strcmp(word, "Ok") == 0)
            return (int)number;
        if (!parse_number(word, &number) || number > INT_MAX)
            number = 0;
    }
    die("the input ended before the word Ok");
}

void relay_pass(void)
{
    printf("Ok\n");
}
