// conform NAME...: runs the groups or cases named, and fails if any case does.
#include "tests/guest/conform/conform.h"

char buffer[16 * BSIZE];

static const struct {
    const char *name;
    const struct test_case *cases;
} groups[] = {
    {"files", file_cases},        {"names", name_cases},    {"pipes", pipe_cases},
    {"processes", process_cases}, {"memory", memory_cases}, {"lazy", lazy_cases},
    {"races", race_cases},        {"limits", limit_cases},  {"fulldisk", full_disk_cases},
};

static bool passes(const struct test_case *test)
{
    static int turn;
    char directory[DIRSIZ + 2];
    int status;

    snprintf(directory, sizeof(directory), "/case%d.%d", getpid(), turn++);
    CHECK(mkdir(directory) == 0);
    if (fork() == 0) {
        CHECK(chdir(directory) == 0);
        test->run();
        exit(0);
    }
    CHECK(wait(&status) > 0);
    if (status != 0 || unlink(directory) != 0) {
        printf("FAILED %s: %s\n", test->name, status != 0 ? "bad status" : "files left behind");
        return false;
    }
    printf("passed %s\n", test->name);
    return true;
}

static bool run_named(const char *name)
{
    bool found = false;
    bool ok = true;

    for (uint i = 0; i < COUNT(groups); i++) {
        for (const struct test_case *test = groups[i].cases; test->name != NULL; test++) {
            if (strcmp(name, groups[i].name) != 0 && strcmp(name, test->name) != 0)
                continue;
            ok &= passes(test);
            found = true;
        }
    }
    if (!found)
        die("no group or case is called '%s'", name);
    return ok;
}

// What the exec cases run: prints its other arguments, each followed by a comma.
static int print_arguments(int argc, char *argv[])
{
    CHECK(argv[argc] == NULL);
    for (int i = 2; i < argc; i++)
        printf("%s,", argv[i]);
    return argc;
}

int main(int argc, char *argv[])
{
    bool ok = true;

    if (argc < 2)
        die("usage: conform GROUP|CASE...");
    if (strcmp(argv[1], "-print") == 0)
        return print_arguments(argc, argv);
    for (int i = 1; i < argc; i++)
        ok &= run_named(argv[i]);
    return !ok;
}
