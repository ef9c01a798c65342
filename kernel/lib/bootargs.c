#include "kernel/lib/bootargs.h"

#include "kernel/arch/machine.h"
#include "kernel/lib/print.h"
#include "kernel/lib/string.h"

// The words, each ended by one NUL or more.
static const char *words, *words_end;
static bool was_read[MACHINE_MAX_ARGS]; // by the word's place in the line

// Our programs ask for these, but only if they run.
static const char *const read_on_demand[] = {"host_cores", "plot_on_exit", "sh_status",
                                             "slabbug_panic"};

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
        if (strncmp(word, name, length) != 0 || (word[length] != '=' && word[length] != '\0'))
            continue;
        value = word[length] == '=' ? word + length + 1 : "";
        was_read[word - words] = true;
    }
    return value;
}

void bootargs_report_unread(void)
{
    for (size_t i = 0; i < sizeof(read_on_demand) / sizeof(read_on_demand[0]); i++)
        bootarg(read_on_demand[i]);
    for (const char *word = words; word < words_end; word += strlen(word) + 1) {
        if (*word && !was_read[word - words])
            printf("boot argument %s did nothing: neither the kernel nor a program asked for it\n",
                   word);
    }
}
