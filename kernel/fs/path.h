// Following paths. `cwd` is where a relative path starts, NULL standing for the root. As in xv6,
// names are cut to DIRSIZ bytes, spare slashes mean nothing, and the empty path is `cwd` itself.
#pragma once

#include <stdbool.h>

#include "kernel/fs/name.h"

struct inode;

// A reference to the inode at `path`, if the caches know the way; else NULL. Does not sleep.
struct inode *path_get_cached(const struct inode *cwd, const char *path);

// The number of the inode at `path`, or 0. Inside an operation.
uint path_find(const struct inode *cwd, const char *path);

// Follows all but the last name, and gives that. False if the way is broken or the path has no
// name. Inside an operation.
bool path_find_last_name(const struct inode *cwd, const char *path, union name *name);
