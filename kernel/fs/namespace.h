// The system calls' work on the tree of names. Paths are kernel strings, followed from `cwd`.
// Each call may sleep, and changes nothing if it fails.
#pragma once

#include <stdbool.h>

struct file;
struct inode;

// A reference to the inode at `path`, or NULL.
struct inode *namespace_get(const struct inode *cwd, const char *path);

// `flags` are those of fcntl.h. NULL on failure.
struct file *namespace_open(const struct inode *cwd, const char *path, int flags);

// Makes a directory or a device under a new name.
bool namespace_make(const struct inode *cwd, const char *path, short type, short major,
                    short minor);

bool namespace_link(const struct inode *cwd, const char *old_path, const char *new_path);
bool namespace_unlink(const struct inode *cwd, const char *path);
