// ln OLD NEW: gives a file another name.
#include "kernel/stat.h"
#include "user/hartslab.h"

int main(int argc, char **argv)
{
    struct stat info;

    if (argc != 3)
        die("usage: ln OLD NEW");
    if (link(argv[1], argv[2]) == 0)
        return 0;
    if (stat(argv[1], &info) < 0)
        die("%s does not exist", argv[1]);
    if (info.type == T_DIR)
        die("%s is a directory", argv[1]);
    if (stat(argv[2], &info) == 0)
        die("%s exists already", argv[2]);
    die("cannot make %s: its directory is missing, or the disk is full", argv[2]);
}
