// Where every program begins.
#include "user/hartslab.h"

int main(int argc, char **argv);

const char *hartslab_program_name = "";

void _start(int argc, char **argv)
{
    if (argc > 0)
        hartslab_program_name = argv[0];
    exit(main(argc, argv));
}
