// checkstr FILE TEXT: says whether the file holds just that text. A last newline is ignored.
#include "kernel/fcntl.h"
#include "user/hartslab.h"

#define FAILED "[MP2] <FAILED> "

int main(int argc, char **argv)
{
    static char contents[4096 + 2]; // more than any argument and a newline
    int length = 0, size;

    if (argc != 3) {
        printf(FAILED "usage: checkstr FILE TEXT\n");
        return 1;
    }

    int fd = open(argv[1], O_RDONLY);
    while ((size = read(fd, contents + length, (int)sizeof(contents) - length)) > 0)
        length += size;
    if (size < 0) {
        printf(FAILED "cannot read %s\n", argv[1]);
        return 1;
    }

    if (length > 0 && contents[length - 1] == '\n')
        length--;
    if ((uint)length != strlen(argv[2]) || memcmp(contents, argv[2], length) != 0) {
        printf(FAILED "%s holds '%.*s', not '%s'\n", argv[1], length, contents, argv[2]);
        return 1;
    }
    printf("Contents match\n");
}
