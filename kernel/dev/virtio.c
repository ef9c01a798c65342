// Sets up a virtio device and its queue. It follows "Virtio Over MMIO" and "Split Virtqueues" in
// the OASIS virtio specification.
#include "kernel/dev/virtio.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/timer.h"
#include "kernel/lib/string.h"

// Byte offsets of the 32-bit registers. Each ADDRESS is a pair, low word first.
enum virtio_register {
    MAGIC = 0x000,
    VERSION = 0x004,
    DEVICE_ID = 0x008,
    DEVICE_FEATURES = 0x010,
    DEVICE_FEATURES_WORD = 0x014,
    DRIVER_FEATURES = 0x020,
    DRIVER_FEATURES_WORD = 0x024,
    LEGACY_PAGE_SIZE = 0x028,
    QUEUE_SELECT = 0x030,
    QUEUE_MAX_SIZE = 0x034,
    QUEUE_SIZE = 0x038,
    LEGACY_QUEUE_ALIGN = 0x03c,
    LEGACY_QUEUE_PAGE = 0x040,
    QUEUE_READY = 0x044,
    QUEUE_NOTIFY = 0x050,
    INTERRUPT_STATUS = 0x060,
    INTERRUPT_ACK = 0x064,
    STATUS = 0x070,
    DESCRIPTORS_ADDRESS = 0x080,
    AVAILABLE_ADDRESS = 0x090,
    USED_ADDRESS = 0x0a0,
    CONFIG = 0x100,
};

#define MAGIC_VIRT 0x74726976
#define LEGACY     1
#define MODERN     2

#define STATUS_ACKNOWLEDGE 1
#define STATUS_DRIVER      2
#define STATUS_DRIVER_OK   4
#define STATUS_FEATURES_OK 8
#define STATUS_NEEDS_RESET 64
#define STATUS_FAILED      128

#define INTERRUPT_USED   1
#define INTERRUPT_CONFIG 2

#define FEATURE_VERSION_1 1 // in the second word of features

#define RESET_TIMEOUT_NS 2000000000UL

static uint32 get(const struct virtio_device *device, uint offset)
{
    return device->registers[offset / 4];
}

static void set(const struct virtio_device *device, uint offset, uint32 value)
{
    device->registers[offset / 4] = value;
}

static void set_address(const struct virtio_device *device, uint offset, void *memory)
{
    uint64 address = virt_to_phys(memory);

    set(device, offset, (uint32)address);
    set(device, offset + 4, address >> 32);
}

static void add_status(const struct virtio_device *device, uint32 bit)
{
    set(device, STATUS, get(device, STATUS) | bit);
}

bool virtio_is_present(volatile uint32 *registers, uint32 id)
{
    if (registers[MAGIC / 4] != MAGIC_VIRT)
        return false;
    uint32 version = registers[VERSION / 4];
    return (version == LEGACY || version == MODERN) && registers[DEVICE_ID / 4] == id;
}

static const char *agree_on_features(struct virtio_device *device, uint32 wanted)
{
    set(device, DEVICE_FEATURES_WORD, 0);
    device->features = get(device, DEVICE_FEATURES) & wanted;
    set(device, DRIVER_FEATURES_WORD, 0);
    set(device, DRIVER_FEATURES, device->features);
    if (get(device, VERSION) == LEGACY)
        return NULL;

    set(device, DEVICE_FEATURES_WORD, 1);
    uint32 modern = get(device, DEVICE_FEATURES) & FEATURE_VERSION_1;
    set(device, DRIVER_FEATURES_WORD, 1);
    set(device, DRIVER_FEATURES, modern);
    add_status(device, STATUS_FEATURES_OK);
    return get(device, STATUS) & STATUS_FEATURES_OK ? NULL : "the device refused our features";
}

static const char *set_up_queue(struct virtio_device *device)
{
    bool legacy = get(device, VERSION) == LEGACY;

    if (legacy)
        set(device, LEGACY_PAGE_SIZE, PAGE_SIZE);
    set(device, QUEUE_SELECT, 0);
    if (get(device, QUEUE_MAX_SIZE) < VIRTQ_SIZE)
        return "the device's queue is too short";

    struct virtq *queue = &device->queue;

    full_barrier();

    set(device, QUEUE_SIZE, VIRTQ_SIZE);
    if (legacy) {
        set(device, LEGACY_QUEUE_ALIGN, PAGE_SIZE);
        set(device, LEGACY_QUEUE_PAGE, virt_to_phys(queue) / PAGE_SIZE);
    } else {
        set_address(device, DESCRIPTORS_ADDRESS, queue->descriptors);
        set_address(device, AVAILABLE_ADDRESS, &queue->available);
        set_address(device, USED_ADDRESS, &queue->used);
        set(device, QUEUE_READY, 1);
    }
    return NULL;
}

// The reset is complete only once the status reads 0.
static bool reset(const struct virtio_device *device)
{
    uint64 deadline = clock_ns() + RESET_TIMEOUT_NS;

    set(device, STATUS, 0);
    for (unsigned long spins = 0; get(device, STATUS) != 0; spins++) {
        if (clock_ns() > deadline)
            return get(device, STATUS) == 0;
        spin_wait(spins);
    }
    return true;
}

const char *virtio_start(struct virtio_device *device, volatile uint32 *registers, uint32 wanted)
{
    memset(device, 0, sizeof(*device));
    device->registers = registers;
    if (!reset(device))
        return "the device does not finish its reset";
    add_status(device, STATUS_ACKNOWLEDGE);
    add_status(device, STATUS_DRIVER);

    const char *problem = agree_on_features(device, wanted);
    if (problem == NULL)
        problem = set_up_queue(device);
    add_status(device, problem == NULL ? STATUS_DRIVER_OK : STATUS_FAILED);
    return problem;
}

uint32 virtio_read_config32(const struct virtio_device *device, uint offset)
{
    return get(device, CONFIG + offset);
}

uint64 virtio_read_config64(const struct virtio_device *device, uint offset)
{
    uint64 value = 0;
    uint64 before;

    // The halves are read apart, and a legacy device has no generation count: read until stable.
    do {
        before = value;
        value = get(device, CONFIG + offset) | (uint64)get(device, CONFIG + offset + 4) << 32;
    } while (value != before);
    return value;
}

void virtio_offer(struct virtio_device *device, uint16 first)
{
    device->queue.available.ring[device->offered++ % VIRTQ_SIZE] = first;
}

void virtio_notify(struct virtio_device *device)
{
    full_barrier(); // the requests before the index
    __atomic_store_n(&device->queue.available.index, device->offered, __ATOMIC_RELAXED);
    full_barrier(); // the index before the notification
    set(device, QUEUE_NOTIFY, 0);
}

bool virtio_is_idle(const struct virtio_device *device)
{
    return __atomic_load_n(&device->queue.used.index, __ATOMIC_ACQUIRE) == device->offered;
}

bool virtio_has_given_up(const struct virtio_device *device)
{
    return get(device, STATUS) & STATUS_NEEDS_RESET;
}

bool virtio_acknowledge(const struct virtio_device *device)
{
    uint32 events = get(device, INTERRUPT_STATUS) & (INTERRUPT_USED | INTERRUPT_CONFIG);

    // Acknowledge before anyone looks at the ring: a request that ends later interrupts again.
    set(device, INTERRUPT_ACK, events);
    full_barrier();
    return !(events & INTERRUPT_CONFIG) || !virtio_has_given_up(device);
}
