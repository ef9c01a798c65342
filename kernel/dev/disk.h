// The disk, in blocks of BSIZE bytes. It serves one caller at a time; all but disk_init() may
// sleep. The caller keeps to blocks that the disk has.
#pragma once

#include "kernel/dev/disk_driver.h"

// Takes the initrd, or else the first virtio block device. Gives NULL, or why there is no disk.
const char *disk_init(const struct disk_waiting *waiting);

uint64 disk_block_count(void);
bool disk_is_read_only(void);

// Reads `count` blocks in a row. False on an I/O error.
bool disk_read(uint block, uint count, void *data);

// Starts to write one block. Until disk_sync(), `data` must stay as it is, and the writes may
// reach the medium in any order.
void disk_write(uint block, void *data);

// Returns once every write so far would survive a power cut. False if any of them failed.
bool disk_sync(void);
