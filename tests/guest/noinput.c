// noinput PATH [ARGUMENT...]: runs a program whose input cannot be read.
#include "user/hartslab.h"

int main(int argc, char **argv)
{
    if (argc < 2)
        die("usage: noinput PATH [ARGUMENT...]");
    close(0);
    exec(argv[1], argv + 1);
    die("cannot run %s", argv[1]);
}
