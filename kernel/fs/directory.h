// The entries of directories. Callers are inside an operation.
#pragma once

#include <stdbool.h>

#include "kernel/fs/name.h"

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
