// The layers that lead from a path to an inode. Each uses only those before it.
#pragma once

#include "kernel/file.h"
#include "kernel/fs/inode.h"

// A name in a directory, packed so that two are compared, or one hashed, as two words.
union name {
    struct {
        ushort directory;  // its inode number
        char text[DIRSIZ]; // padded with zeros
    };
    uint64 words[2];
};

// name_cache.c: remembers which inode recently used names lead to, so that a path can be followed
// without the disk. It changes only inside an operation and under the lookup lock: either is enough
// to read it.

// The inode's number, or 0 if the cache does not know.
uint name_cache_find(const union name *name);

// The caller is inside an operation, and adds only names that have been committed.
void name_cache_add(const union name *name, uint number);
void name_cache_remove(const union name *name);

// directory.c: the entries of directories. Callers are inside an operation.

// The inode that `name` leads to; 0 if there is none, or its directory is no directory.
uint directory_find(const union name *name);

// Adds a name that is not there yet. False if there is no room, or its directory is no directory or
// has been removed.
bool directory_add(const union name *name, uint number);

// Removes a name that is there.
void directory_remove(const union name *name);

// Whether it holds nothing but "." and "..".
bool directory_is_empty(uint directory);

// Whether `text` is "." or "..".
bool is_dot_name(const char *text);

// path.c: `cwd` is where a relative path starts, NULL standing for the root. As in xv6, names are
// cut to DIRSIZ bytes, spare slashes mean nothing, and the empty path is `cwd` itself.

// A reference to the inode at `path`, if the caches know the way; else NULL. Does not sleep.
struct inode *path_get_cached(const struct inode *cwd, const char *path);

// The number of the inode at `path`, or 0. Inside an operation.
uint path_find(const struct inode *cwd, const char *path);

// Follows all but the last name, and gives that. False if the way is broken or the path has no
// name. Inside an operation.
bool path_find_last_name(const struct inode *cwd, const char *path, union name *name);

// namespace.c: the system calls' work on the tree of names. Paths are kernel strings, followed from
// `cwd`. Each call may sleep, and changes nothing if it fails.

// A reference to the inode at `path`, or NULL.
struct inode *namespace_get(const struct inode *cwd, const char *path);

// `flags` are those of fcntl.h. NULL on failure.
struct file *namespace_open(const struct inode *cwd, const char *path, int flags);

// Makes a directory or a device under a new name.
bool namespace_make(const struct inode *cwd, const char *path, short type, short major,
                    short minor);

bool namespace_link(const struct inode *cwd, const char *old_path, const char *new_path);
bool namespace_unlink(const struct inode *cwd, const char *path);
