// A disk in memory: the image that the boot loader has loaded as the initrd.
#include "kernel/arch/machine.h"
#include "kernel/dev/disk.h"
#include "kernel/fs.h"
#include "kernel/lib/print.h"
#include "kernel/lib/string.h"

static bool ram_disk_read(uint block, uint count, void *data)
{
    memcpy(data, machine.initrd + (uint64)block * BSIZE, (uint64)count * BSIZE);
    return true;
}

static void ram_disk_write(uint block, void *data)
{
    memcpy(machine.initrd + (uint64)block * BSIZE, data, BSIZE);
}

static bool ram_disk_sync(void)
{
    return true;
}

void ram_disk_open(struct disk *disk)
{
    printf("the disk is in memory: what you write to it is gone after poweroff\n");
    *disk = (struct disk){.block_count = machine.initrd_size / BSIZE,
                          .read = ram_disk_read,
                          .write = ram_disk_write,
                          .sync = ram_disk_sync};
}
