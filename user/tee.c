// tee FILE: copies its input to FILE and to its output.
#include "kernel/fcntl.h"
#include "user/hartslab.h"

int main(int argc, char **argv)
{
    if (argc != 2)
        die("usage: tee FILE");

    // The file first: it is then complete by the time that the next stage sees the text.
    int outputs[] = {open(argv[1], O_WRONLY | O_CREATE | O_TRUNC), 1};
    if (outputs[0] < 0)
        die("cannot open %s for writing", argv[1]);
    return !copy_stream(0, "", outputs, 2);
}
