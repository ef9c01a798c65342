// ls [PATH...]: a row for each file: name, type (1 directory, 2 file, 3 device), inode, size.
#include "kernel/fs.h"
#include "kernel/param.h"
#include "kernel/stat.h"
#include "user/hartslab.h"

static void print_row(const char *name, const struct stat *info)
{
    printf("%-*s %d %u %lu\n", DIRSIZ, name, info->type, info->ino, info->size);
}

static bool list_entry(const char *directory, const struct dirent *entry)
{
    char name[DIRSIZ + 1] = "";
    char path[MAXPATH];
    struct stat info;

    memcpy(name, entry->name, DIRSIZ);
    if (snprintf(path, sizeof(path), "%s/%s", directory, name) >= MAXPATH ||
        stat(path, &info) < 0) {
        warn("cannot open %s/%s", directory, name);
        return false;
    }
    print_row(name, &info);
    return true;
}

static bool list(int fd, const char *path)
{
    struct stat info;
    struct dirent entry;
    bool ok = fstat(fd, &info) == 0;

    if (ok && info.type != T_DIR) {
        print_row(path, &info);
        return true;
    }
    while (read(fd, &entry, sizeof(entry)) == sizeof(entry)) {
        if (entry.inum != 0)
            ok &= list_entry(path, &entry);
    }
    return ok;
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return !for_each_input((char *[]){"."}, 1, list);
    return !for_each_input(argv + 1, argc - 1, list);
}
