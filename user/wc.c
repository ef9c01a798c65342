// wc [FILE...]: counts lines, words and bytes.
#include "user/hartslab.h"

static bool count(int fd, const char *name)
{
    static char chunk[4096];
    uint64 lines = 0, words = 0, bytes = 0;
    bool after_space = true;
    int size;

    for (; (size = read_input(fd, name, chunk, sizeof(chunk))) > 0; bytes += size) {
        for (const char *at = chunk; at < chunk + size; at++) {
            bool space = *at == ' ' || (*at >= '\t' && *at <= '\r');

            lines += *at == '\n';
            words += after_space && !space;
            after_space = space;
        }
    }
    if (size == 0)
        printf("%lu %lu %lu%s%s\n", lines, words, bytes, *name ? " " : "", name);
    return size == 0;
}

int main(int argc, char **argv)
{
    return !for_each_input(argv + 1, argc - 1, count);
}
