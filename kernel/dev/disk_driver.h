// The functions that the driver of a disk supplies. disk.h says what each must do.
#pragma once

#include <stdbool.h>

#include "kernel/lib/spinlock.h"
#include "kernel/types.h"

// How the driver waits: sleep() releases `lock` until wake(), which its interrupt calls.
struct disk_waiting {
    void (*sleep)(struct spinlock *lock);
    void (*wake)(void);
};

struct disk_driver {
    const char *(*init)(const struct disk_waiting *waiting);
    uint64 (*block_count)(void);
    bool (*is_read_only)(void);
    bool (*read)(uint block, uint count, void *data);
    void (*write)(uint block, void *data);
    bool (*sync)(void);
};

extern const struct disk_driver virtio_disk_driver;
extern const struct disk_driver ram_disk_driver;
