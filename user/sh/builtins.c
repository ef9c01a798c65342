// The commands that run in the shell's own process.
#include "user/sh/shell.h"

static int usage(const char *text)
{
    warn("usage: %s", text);
    return STATUS_SYNTAX;
}

static int builtin_cd(char **argv)
{
    const char *path = argv[1] ? argv[1] : "/";

    if (argv[1] && argv[2])
        return usage("cd [DIRECTORY]");
    if (chdir(path) == 0)
        return 0;
    warn("cannot cd to %s: no such directory", path);
    return 1;
}

static int builtin_exit(char **argv)
{
    uint64 status;

    if (!argv[1])
        leave(shell.status);
    if (argv[2] || !parse_number(argv[1], &status) || status > 255)
        return usage("exit [STATUS from 0 to 255]");
    leave((int)status);
}

static int builtin_wait(char **argv)
{
    return argv[1] ? usage("wait") : wait_for_jobs();
}

static int builtin_true(char **argv)
{
    (void)argv;
    return 0;
}

static int builtin_false(char **argv)
{
    (void)argv;
    return 1;
}

const struct builtin builtins[] = {
    {"cd", builtin_cd},     {"exit", builtin_exit},   {"wait", builtin_wait},
    {"true", builtin_true}, {"false", builtin_false}, {NULL, NULL},
};

const struct builtin *find_builtin(const char *name)
{
    for (const struct builtin *builtin = builtins; builtin->name; builtin++) {
        if (strcmp(name, builtin->name) == 0)
            return builtin;
    }
    return NULL;
}
