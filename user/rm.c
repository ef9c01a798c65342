// rm PATH...: removes files and empty directories.
#include "kernel/stat.h"
#include "user/hartslab.h"

static const char *why_not(const char *path)
{
    struct stat info;

    if (stat(path, &info) < 0)
        return "it does not exist";
    return info.type == T_DIR ? "the directory is not empty, or is . or .." : "out of memory";
}

int main(int argc, char **argv)
{
    int failures = 0;

    if (argc < 2)
        die("usage: rm PATH...");
    for (int i = 1; i < argc; i++) {
        if (unlink(argv[i]) < 0) {
            warn("cannot remove %s: %s", argv[i], why_not(argv[i]));
            failures++;
        }
    }
    return failures > 0;
}
