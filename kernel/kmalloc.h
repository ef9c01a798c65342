// Memory of any size: size-class caches up to KMALLOC_MAX_CLASS bytes, and whole pages beyond.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define KMALLOC_MAX_CLASS 2048

// Call once, after kmem_init(). Returns false when memory is out.
bool kmalloc_init(void);

// Returns NULL when memory is out or `size` is 0. A block of over 8 bytes is aligned to 16.
void *kmalloc(size_t size);
void *kzalloc(size_t size);

// Moves `block`, which may be NULL, if it cannot hold `size` bytes. When memory is out it
// returns NULL and leaves `block` as it was. A size of 0 frees the block and returns NULL.
void *krealloc(void *block, size_t size);

// Takes an object of any cache, too. NULL is ignored.
void kfree(void *block);

// The bytes that `block` can hold; 0 for NULL.
size_t ksize(const void *block);
