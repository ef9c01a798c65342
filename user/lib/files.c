// Helpers for the commands that read and copy files.
#include "kernel/fcntl.h"
#include "user/hartslab.h"

// A byte at a time, to leave what follows the line for the next reader.
char *gets(char *buffer, int size)
{
    char *end = buffer;

    if (size < 1)
        return buffer;
    while (end < buffer + size - 1 && read(0, end, 1) == 1) {
        if (*end++ == '\n')
            break;
    }
    *end = '\0';
    return buffer;
}

int stat(const char *path, struct stat *info)
{
    int fd = open(path, O_RDONLY);
    int result = fstat(fd, info);

    close(fd); // both calls refuse an fd of -1
    return result;
}

int read_input(int fd, const char *name, char *buffer, int size)
{
    int count = read(fd, buffer, size);

    if (count < 0)
        warn("cannot read %s", *name ? name : "the input");
    return count;
}

bool copy_stream(int from, const char *from_name, const int *to, int to_count)
{
    static char chunk[4096];
    int size;

    while ((size = read_input(from, from_name, chunk, sizeof(chunk))) > 0) {
        for (int i = 0; i < to_count; i++) {
            if (write(to[i], chunk, size) != size) {
                warn("cannot write: the disk or the file is full, or the pipe has no reader");
                return false;
            }
        }
    }
    return size == 0;
}

bool for_each_input(char **paths, int count, bool (*use)(int fd, const char *name))
{
    bool ok = count > 0 || use(0, "");

    for (int i = 0; i < count; i++) {
        int fd = open(paths[i], O_RDONLY);

        if (fd < 0) {
            warn("cannot open %s", paths[i]);
            ok = false;
            continue;
        }
        ok &= use(fd, paths[i]);
        close(fd);
    }
    return ok;
}
