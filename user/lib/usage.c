#include "user/lib/usage.h"

void answer_help(int argc, char **argv, const char *usage)
{
    if (argc == 2 && (strcmp(argv[1], "-h") == 0 || strcmp(argv[1], "--help") == 0)) {
        printf("%s\n", usage);
        exit(0);
    }
}

static void set_value(const struct option *option, const char *value, const char *usage)
{
    if (!value)
        die("-%c needs a value\n%s", option->letter, usage);
    if (option->text)
        *option->text = value;
    else
        *option->number = number_argument(option->name, value, option->min, option->max);
}

// Reads the options in one word. Returns the last word that it used, which may be their value.
static char **read_word(char **word, const char *usage, const struct option *options)
{
    const char *letter = *word + 1;

    do {
        const struct option *option = options;

        while (option->letter && option->letter != *letter)
            option++;
        if (!option->letter)
            die("unknown option '%s'\n%s", *word, usage);
        if (!option->flag) {
            set_value(option, letter[1] ? letter + 1 : *++word, usage);
            break;
        }
        *option->flag = true;
    } while (*++letter);
    return word;
}

int read_arguments(int argc, char **argv, const char *usage, const struct option *options)
{
    int count = 0;

    answer_help(argc, argv, usage);
    for (char **word = argv + 1; word < argv + argc; word++) {
        if (**word == '-')
            word = read_word(word, usage, options);
        else
            argv[++count] = *word;
    }
    return count;
}

void read_options(int argc, char **argv, const char *usage, const struct option *options)
{
    if (read_arguments(argc, argv, usage, options) > 0)
        die("unexpected argument '%s'\n%s", argv[1], usage);
}
