// mkdir DIRECTORY...: makes directories.
#include "kernel/stat.h"
#include "user/hartslab.h"

int main(int argc, char **argv)
{
    struct stat info;
    int status = 0;

    if (argc < 2)
        die("usage: mkdir DIRECTORY...");
    for (char **path = argv + 1; *path; path++) {
        if (mkdir(*path) == 0)
            continue;
        status = 1;
        warn("cannot make %s: %s", *path,
             stat(*path, &info) == 0 ? "it exists already"
                                     : "its parent is missing, or the disk is full");
    }
    return status;
}
