// Reading a program's file, for exec. All three may sleep.
#pragma once

#include "kernel/types.h"

struct inode;

// The plain file at `path`, a kernel string; NULL if there is none. The file cannot change until
// program_close(), and until then the caller makes no other call to the file system.
struct inode *program_open(const char *path);

// Reads up to `n` bytes into kernel memory: fewer at the end of the file, -1 on an error.
long program_read(struct inode *inode, void *dst, uint offset, uint n);

void program_close(struct inode *inode);
