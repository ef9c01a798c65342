// cat [FILE...]: copies files, or the input, to the output.
#include "kernel/stat.h"
#include "user/hartslab.h"

static bool copy_out(int fd, const char *name)
{
    const int output = 1;
    struct stat from, to;

    // It would chase its own tail until the file was full.
    if (fstat(fd, &from) == 0 && fstat(output, &to) == 0 && from.type == T_FILE &&
        from.ino == to.ino) {
        warn("%s is also the output", *name ? name : "the input");
        return false;
    }
    return copy_stream(fd, name, &output, 1);
}

int main(int argc, char **argv)
{
    return !for_each_input(argv + 1, argc - 1, copy_out);
}
