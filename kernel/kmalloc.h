// Memory of any size: size-class caches up to KMALLOC_MAX_CLASS bytes, and whole pages beyond.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// A kernel calls this once, after kmem_init(). Returns false when memory is out.
bool kmalloc_init(void);

// Returns NULL when memory is out or `size` is 0. A block of over 8 bytes is aligned to 16, and
// one whose size is a power of two, up to a page, to its size.
void *kmalloc(size_t size);
void *kzalloc(size_t size);

// The same as kmalloc(), but it never reclaims, pauses the harts or runs a destructor.
void *kmalloc_nowait(size_t size);

// Makes `block`, which may be NULL, hold `size` bytes, and returns where it now is. A block of over
// 2048 bytes gives back what is cut off, and may move to do so. When memory is out the result is
// NULL and `block` is as it was. A size of 0 frees the block and returns NULL.
void *krealloc(void *block, size_t size);

// Takes an object of any cache, too. NULL is ignored.
void kfree(void *block);

// The bytes that `block` can hold; 0 for NULL.
size_t ksize(const void *block);
