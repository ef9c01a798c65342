// A virtio block device. Requests gather in a batch, which goes to the device with one
// notification; the caller sleeps until all of it is done. Request i owns descriptors 3i to 3i + 2.
#include "kernel/arch/machine.h"
#include "kernel/arch/timer.h"
#include "kernel/dev/disk.h"
#include "kernel/dev/interrupts.h"
#include "kernel/dev/virtio.h"
#include "kernel/fs.h"
#include "kernel/lib/format.h"

#define DEVICE_BLOCK       2
#define FEATURE_READ_ONLY  (1U << 5)
#define FEATURE_BLOCK_SIZE (1U << 6)
#define FEATURE_FLUSH      (1U << 9)
#define CONFIG_CAPACITY    0  // in sectors of 512 bytes, whatever the disk's own are
#define CONFIG_BLOCK_SIZE  20 // the bytes in one of its own

#define SECTORS_PER_BLOCK (BSIZE / 512)
#define MAX_BATCH         (VIRTQ_SIZE / 3)

enum request_type {
    REQUEST_READ = 0,
    REQUEST_WRITE = 1,
    REQUEST_FLUSH = 4,
};

#define STATUS_OK      0
#define STATUS_PENDING 0xff // ours: no device writes it

struct request {
    struct {
        uint32 type;
        uint32 reserved;
        uint64 sector;
    } header;
    uint8 status;
};

static struct virtio_device device;
static struct request batch[MAX_BATCH];
static int batch_size;
static bool any_failed; // since the caller was last told

static struct spinlock lock; // guards the two flags, and keeps a wake-up from being lost
static bool dead;
static bool interrupt_works; // one has come

static void disk_interrupt(void)
{
    spin_lock(&lock);
    interrupt_works = true;
    if (!virtio_acknowledge(&device))
        dead = true;
    disk_wake();
    spin_unlock(&lock);
}

// Nobody sleeps for an interrupt until one has come. On a machine with several sockets, QEMU 7.2
// connects the PLIC that serves the disk to the wrong harts or to none, and none ever does.
static void poll(void)
{
    dead = virtio_has_given_up(&device);
    timer_nap();
    spin_unlock(&lock); // lets in the interrupt, and other processes
    spin_lock(&lock);
}

static void run_batch(void)
{
    if (batch_size == 0)
        return;
    virtio_notify(&device);

    spin_lock(&lock);
    while (!dead && !virtio_is_idle(&device)) {
        if (interrupt_works)
            disk_sleep(&lock);
        else
            poll();
    }
    spin_unlock(&lock);

    for (int i = 0; i < batch_size; i++)
        any_failed |= batch[i].status != STATUS_OK;
    batch_size = 0;
}

// Runs the batch, and says whether every request since the last call succeeded.
static bool finish(void)
{
    run_batch();

    bool ok = !any_failed;
    any_failed = false;
    return ok;
}

static void describe(uint16 index, void *memory, uint32 length, uint16 flags)
{
    device.queue.descriptors[index] = (struct virtq_descriptor){
        .address = virt_to_phys(memory), .length = length, .flags = flags, .next = index + 1};
}

static void add_request(enum request_type type, uint block, uint count, void *data)
{
    if (batch_size == MAX_BATCH)
        run_batch();

    struct request *request = &batch[batch_size];
    uint16 next = 3 * batch_size++;

    *request = (struct request){
        .header = {.type = type, .sector = (uint64)block * SECTORS_PER_BLOCK},
        .status = STATUS_PENDING,
    };
    virtio_offer(&device, next);
    describe(next++, &request->header, sizeof(request->header), VIRTQ_NEXT);
    if (count > 0)
        describe(next++, data, count * BSIZE,
                 VIRTQ_NEXT | (type == REQUEST_READ ? VIRTQ_DEVICE_WRITES : 0));
    describe(next, &request->status, sizeof(request->status), VIRTQ_DEVICE_WRITES);
}

static bool virtio_disk_read(uint block, uint count, void *data)
{
    add_request(REQUEST_READ, block, count, data);
    return finish();
}

static void virtio_disk_write(uint block, void *data)
{
    add_request(REQUEST_WRITE, block, 1, data);
}

static bool virtio_disk_sync(void)
{
    // A flush covers only the writes that had completed when it was sent.
    run_batch();
    if (device.features & FEATURE_FLUSH)
        add_request(REQUEST_FLUSH, 0, 0, NULL);
    return finish();
}

// A disk refuses to read or write part of a sector.
static const char *check_sector_size(void)
{
    static char problem[96];
    uint32 size =
        device.features & FEATURE_BLOCK_SIZE ? virtio_read_config32(&device, CONFIG_BLOCK_SIZE) : 0;

    if (size <= BSIZE)
        return NULL;
    snprintf(problem, sizeof(problem),
             "the disk's %u-byte sectors are larger than the file system's %d-byte blocks", size,
             BSIZE);
    return problem;
}

const char *virtio_disk_open(struct disk *disk)
{
    const struct mmio_device *slot = machine.virtio, *end = slot + machine.virtio_count;

    while (slot < end && !virtio_is_present(slot->base, DEVICE_BLOCK))
        slot++;
    if (slot == end)
        return "the machine has no virtio disk, and no initrd was loaded";

    const char *problem =
        virtio_start(&device, slot->base, FEATURE_READ_ONLY | FEATURE_BLOCK_SIZE | FEATURE_FLUSH);

    if (problem != NULL)
        return problem;
    interrupts_register(&slot->irq, disk_interrupt);
    disk->block_count = virtio_read_config64(&device, CONFIG_CAPACITY) / SECTORS_PER_BLOCK;
    disk->read_only = device.features & FEATURE_READ_ONLY;
    disk->read = virtio_disk_read;
    disk->write = virtio_disk_write;
    disk->sync = virtio_disk_sync;
    return check_sector_size();
}
