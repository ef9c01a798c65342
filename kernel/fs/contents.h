// Reading and writing runs of bytes in a file. Callers are inside an operation.
#pragma once

#include <stddef.h>

#include "kernel/types.h"

// Delivers `n` bytes to the address `dst`: 0, or -1 if it cannot.
typedef int byte_sink(uint64 dst, const void *src, size_t n);

// Reads up to `n` bytes, fewer at the end of the file. Gives the count, or -1.
long contents_read(uint number, uint offset, uint n, byte_sink *deliver, uint64 dst);

// Writes bytes from the calling process, and gives how many: fewer than `n` if the address is bad,
// the disk is full or the file is at its largest, and none past the end. May commit along the way.
uint contents_write(uint number, uint offset, uint n, uint64 user_src);
