// help [COMMAND...]: lists the commands, or explains some.
#include "user/hartslab.h"
#include "user/lib/usage.h"

#define USAGE "usage: help [COMMAND...]"

enum section {
    ALLOCATOR,
    CLASSIC,
    COURSE,
    FILES,
    SHELL,
    SECTIONS
};

static const char *const headings[SECTIONS] = {
    "The allocator",
    "The classic allocators",
    "The course's workloads, as in `echo Ok | gah . 24 | oak | oap > ok`",
    "Files and processes",
    "The shell",
};

#define ASK_IT NULL // in place of the arguments: the program explains them, given -h

static const struct command {
    enum section section;
    const char *name, *arguments, *summary, *details;
} commands[] = {
    {ALLOCATOR, "slabbench", ASK_IT, "race the allocators on all harts", ""},
    {ALLOCATOR, "slabinfo", ASK_IT, "list every cache", ""},
    {ALLOCATOR, "slabtop", ASK_IT, "watch the caches live; try it after `slabbench > out 2>&1 &`",
     ""},
    {ALLOCATOR, "slabctl", ASK_IT, "change a cache's settings, or shrink it", ""},
    {ALLOCATOR, "slabstress", ASK_IT, "hammer the allocator from every hart, checking each object",
     ""},
    {ALLOCATOR, "slabbug", ASK_IT, "commit a memory bug, and see the report", ""},
    {ALLOCATOR, "crowd", "[FILES]", "open and close files on every hart at once, for the log",
     "Each hart holds up to FILES (20) of them, four times over.\n"},
    {ALLOCATOR, "debugswitch", "[on | off]", "turn the [SLAB] log on or off",
     "With no argument, it flips the switch.\n"},
    {ALLOCATOR, "printfslab", "[CACHE]", "dump a cache; so does mp2",
     "CACHE is a name from slabinfo. The default is file, the cache of open files.\n"},

    {CLASSIC, "meminfo", ASK_IT, "show the free pages, by the size of their blocks", ""},
    {CLASSIC, "pagebench", ASK_IT, "race the page allocators", ""},
    {CLASSIC, "overhead", ASK_IT, "show the bytes held for each byte asked for, by object size",
     ""},
    {CLASSIC, "slabdump", "", "show the bitmap slab", ""},
    {CLASSIC, "slabtest", ASK_IT, "test the bitmap slab", ""},

    {COURSE, "gah", "DIR N", "hold N files open",
     "It prints its pid, waits for Ok, opens as many of them as it can in DIR, prints Ok,\n"
     "and stays until it is killed.\n"},
    {COURSE, "oak", "[end]", "kill the holder of the files",
     "It prints its pid unless given end, waits for Ok, kills the pid that came before\n"
     "that word, and prints Ok.\n"},
    {COURSE, "oap", "", "dump the cache of open files, in its turn",
     "It waits for Ok, dumps the cache, and prints Ok.\n"},
    {COURSE, "mp2", "", "dump the cache of open files", ""},
    {COURSE, "tee", "FILE", "copy the input to a file and to the output", ""},
    {COURSE, "checkstr", "FILE TEXT", "say whether a file holds just that text",
     "A last newline is ignored.\n"},

    {FILES, "cat", "[FILE...]", "copy files, or the input, to the output", ""},
    {FILES, "clear", "", "empty the screen", ""},
    {FILES, "echo", "[-n] [WORD...]", "print the words", "  -n  leave out the newline\n"},
    {FILES, "grep", "[-v] [-c] PATTERN [FILE...]", "print the lines that match",
     "  -v  those that do not\n  -c  only count them\nA pattern knows . * ^ $ and \\.\n"},
    {FILES, "help", "[COMMAND...]", "list the commands, or explain some", ""},
    {FILES, "kill", "PID...", "end processes", ""},
    {FILES, "ln", "OLD NEW", "give a file another name", ""},
    {FILES, "ls", "[PATH...]", "list files",
     "A row has the name, the type (1 directory, 2 file, 3 device), the inode and the size.\n"},
    {FILES, "mkdir", "DIRECTORY...", "make directories", ""},
    {FILES, "poweroff", "[STATUS]", "stop the machine", "QEMU fails unless STATUS is 0.\n"},
    {FILES, "ps", "", "list the processes", ""},
    {FILES, "rm", "PATH...", "remove files and empty directories", ""},
    {FILES, "sleep", "TICKS", "wait; a tick is 100 ms", ""},
    {FILES, "wc", "[FILE...]", "count lines, words and bytes", ""},

    {SHELL, "sh", "[-e] [-c COMMANDS | SCRIPT] [ARGUMENT...]", "run commands",
     "  -e  stop at the first failure\n"
     "Syntax   | ; & && || ( )   < > >> 2> 2>&1   '' \"\" \\ #   $? $! $0...$9\n"
     "Keys     Ctrl-C        end the running command, or drop the line\n"
     "         Tab           complete a command or a path\n"
     "         Up, Down      earlier lines\n"
     "         Left, Right   move; with Ctrl, by words. Also Home and End\n"
     "         Ctrl-W, U, K  delete a word, to the start, to the end\n"
     "         Ctrl-L        clear the screen\n"},
    {SHELL, "cd", "[DIRECTORY]", "change the directory; the default is /", ""},
    {SHELL, "exit", "[STATUS]", "end this shell", "To leave the machine, use poweroff.\n"},
    {SHELL, "wait", "", "wait for every command that was started with &", ""},
    {SHELL, "true", "", "succeed", ""},
    {SHELL, "false", "", "fail", ""},
};

#define COMMANDS_END (commands + sizeof(commands) / sizeof(commands[0]))

// Familiar commands get no row of their own, so that the list fits on a screen.
static void list_section(enum section section)
{
    bool in_rows = section < COURSE;

    printf("%s\n", headings[section]);
    for (const struct command *command = commands; command < COMMANDS_END; command++) {
        if (command->section == section && in_rows)
            printf("  %-14s %s\n", command->name, command->summary);
        else if (command->section == section)
            printf("  %s", command->name);
    }
    if (!in_rows)
        printf("\n");
}

static bool ask_program(const char *name)
{
    char path[16];
    int status = 1;
    int pid = fork();

    if (pid == 0) {
        snprintf(path, sizeof(path), "/%s", name);
        exec(path, (char *[]){path + 1, "-h", NULL});
        die("cannot run %s", path);
    }
    if (pid < 0)
        warn("cannot fork: out of memory or processes");
    return wait(&status) > 0 && status == 0;
}

static bool explain(const char *name)
{
    for (const struct command *command = commands; command < COMMANDS_END; command++) {
        if (strcmp(name, command->name) != 0)
            continue;
        printf("%s: %s\n", name, command->summary);
        if (command->arguments == ASK_IT)
            return ask_program(name);
        printf("usage: %s%s%s\n%s", name, *command->arguments ? " " : "", command->arguments,
               command->details);
        return true;
    }
    warn("there is no help for '%s'; plain `help` lists the commands", name);
    return false;
}

int main(int argc, char **argv)
{
    bool ok = true;

    answer_help(argc, argv, USAGE);
    for (int i = 1; i < argc; i++)
        ok &= explain(argv[i]);
    if (argc > 1)
        return !ok;
    for (enum section section = 0; section < SECTIONS; section++)
        list_section(section);
    printf("`help COMMAND` says more, and `help sh` names the keys. Ctrl-C ends a command.\n");
}
