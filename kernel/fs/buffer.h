// Copies of disk blocks. The cache grows while memory lasts, shrinks to a fixed reserve when it
// runs out, and works on in that reserve. Callers are inside an operation (operation.h).
#pragma once

#include <stdbool.h>

#include "kernel/fs.h"
#include "kernel/list.h"

struct buffer {
    char data[BSIZE];
    struct list_head by_age;
    struct list_head in_bucket;
    uint block;    // 0, which no file system structure uses, if it holds none
    bool filled;   // `data` is the block's contents
    bool pinned;   // newer than the disk, so it must stay; set only while the buffer is in hand
    bool reserved; // never freed
};

// Sets aside `reserve` buffers: more than will ever be pinned at once. False if memory is out.
bool buffers_init(int reserve);

// The buffer for `block`, perhaps not yet filled. Cannot fail. It is "in hand", and so stays,
// until the next buffer_take() or buffer_put_down().
struct buffer *buffer_take(uint block);
void buffer_put_down(void);

// Lets a pinned buffer go. Unless the disk now holds the same, its contents are forgotten.
void buffer_unpin(struct buffer *buffer, bool written);
