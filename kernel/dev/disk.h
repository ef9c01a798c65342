// The disk, in blocks of BSIZE bytes. It serves one caller at a time, who keeps to blocks that the
// disk has. Its three functions may sleep.
#pragma once

#include <stdbool.h>

#include "kernel/lib/spinlock.h"
#include "kernel/types.h"

struct disk {
    uint64 block_count;
    bool read_only;

    // Reads `count` blocks in a row. False on an I/O error.
    bool (*read)(uint block, uint count, void *data);

    // Starts to write one block. Until sync(), `data` must stay as it is, and the writes may reach
    // the medium in any order.
    void (*write)(uint block, void *data);

    // Returns once every write so far would survive a power cut. False if any of them failed.
    bool (*sync)(void);
};

// Fills in `disk` for the initrd.
void ram_disk_open(struct disk *disk);

// The same for the first virtio block device. Gives NULL, or why there is none.
const char *virtio_disk_open(struct disk *disk);

// A driver calls up to these, in fs/mount.c. The first releases `lock` until the second is called.
void disk_sleep(struct spinlock *lock);
void disk_wake(void);
