// A disk in memory: the image that the boot loader has loaded as the initrd.
#include "kernel/arch/machine.h"
#include "kernel/dev/disk_driver.h"
#include "kernel/fs.h"
#include "kernel/lib/print.h"
#include "kernel/lib/string.h"

static const char *ram_disk_init(const struct disk_waiting *unused)
{
    (void)unused;
    printf("the disk is in memory: what you write to it is gone after poweroff\n");
    return NULL;
}

static uint64 ram_disk_block_count(void)
{
    return machine.initrd_size / BSIZE;
}

static bool ram_disk_is_read_only(void)
{
    return false;
}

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

const struct disk_driver ram_disk_driver = {ram_disk_init,         ram_disk_block_count,
                                            ram_disk_is_read_only, ram_disk_read,
                                            ram_disk_write,        ram_disk_sync};
