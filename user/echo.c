// echo [-n] [WORD...]: prints its arguments, and a newline unless given -n.
#include "user/hartslab.h"

int main(int argc, char **argv)
{
    static char line[4096]; // the arguments came on a one-page stack, so they fit
    bool newline = argc < 2 || strcmp(argv[1], "-n") != 0;
    int length = 0;

    for (int i = newline ? 1 : 2; i < argc; i++)
        length +=
            snprintf(line + length, sizeof(line) - length, i + 1 < argc ? "%s " : "%s", argv[i]);
    if (newline)
        line[length++] = '\n';
    if (write(1, line, length) != length)
        die("cannot write the output");
}
