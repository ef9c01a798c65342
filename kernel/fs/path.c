// Follows a path, name by name.
#include "kernel/fs/lookup_lock.h"
#include "kernel/fs/names.h"

typedef uint name_finder(const union name *name);

static const char *skip_slashes(const char *path)
{
    while (*path == '/')
        path++;
    return path;
}

// Takes the name that `path` starts with. Returns the start of the next name, or the path's end.
static const char *take_name(const char *path, uint directory, union name *name)
{
    *name = (union name){.directory = directory};
    for (int length = 0; *path != '/' && *path != '\0'; path++) {
        if (length < DIRSIZ)
            name->text[length++] = *path;
    }
    return skip_slashes(path);
}

// Follows `path` up to its last name, whose text is empty if the path has none. False if `find`
// does not know a directory on the way.
static bool walk(const struct inode *cwd, const char *path, name_finder *find, union name *last)
{
    uint directory = *path == '/' || cwd == NULL ? ROOTINO : cwd->number;

    path = skip_slashes(path);
    while (directory != 0) {
        path = take_name(path, directory, last);
        if (*path == '\0')
            return true;
        directory = find(last);
    }
    return false;
}

static uint walk_to_end(const struct inode *cwd, const char *path, name_finder *find)
{
    union name last;

    if (!walk(cwd, path, find, &last))
        return 0;
    return last.text[0] != '\0' ? find(&last) : last.directory;
}

struct inode *path_get_cached(const struct inode *cwd, const char *path)
{
    int share = lookup_read_lock();
    uint number = walk_to_end(cwd, path, name_cache_find);
    struct inode *inode = number != 0 ? inode_get_cached(number, share) : NULL;

    lookup_read_unlock(share);
    return inode;
}

uint path_find(const struct inode *cwd, const char *path)
{
    return walk_to_end(cwd, path, directory_find);
}

bool path_find_last_name(const struct inode *cwd, const char *path, union name *name)
{
    return walk(cwd, path, directory_find, name) && name->text[0] != '\0';
}
