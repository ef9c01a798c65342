// Passes each call on to the driver of the disk that the machine has.
#include "kernel/dev/disk.h"

#include "kernel/arch/machine.h"

static const struct disk_driver *driver;

const char *disk_init(const struct disk_waiting *waiting)
{
    driver = machine.initrd ? &ram_disk_driver : &virtio_disk_driver;
    return driver->init(waiting);
}

uint64 disk_block_count(void)
{
    return driver->block_count();
}

bool disk_is_read_only(void)
{
    return driver->is_read_only();
}

bool disk_read(uint block, uint count, void *data)
{
    return driver->read(block, count, data);
}

void disk_write(uint block, void *data)
{
    driver->write(block, data);
}

bool disk_sync(void)
{
    return driver->sync();
}
