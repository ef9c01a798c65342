// What the device tree says about the machine.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "kernel/param.h"
#include "kernel/types.h"

#define MACHINE_MAX_RANGES 32
#define MACHINE_MAX_VIRTIO 16
#define MACHINE_MAX_ARGS   512

// Physical addresses, `end` excluded.
struct ram_range {
    uint64 start;
    uint64 end;
    unsigned node;
};

// A device's interrupt, and the way by which it comes to one hart. Each socket has a controller of
// its own, which reaches only that socket's harts.
struct interrupt_line {
    enum {
        CONTROLLER_PLIC,
        CONTROLLER_APLIC
    } kind;
    void *controller; // its registers, in the direct map
    unsigned source;  // the controller's number for the device
    unsigned target;  // the controller's number for the hart: a context, or a hart index
    unsigned hart;    // our number for that hart
    unsigned trigger; // an APLIC's second cell: which edge or level counts
};

struct mmio_device {
    void *base; // its registers, in the direct map; NULL if there is no such device
    struct interrupt_line irq;
};

struct machine {
    struct ram_range ram[MACHINE_MAX_RANGES]; // less what is reserved; whole pages, rising
    unsigned ram_count;

    uint64 hart_ids[KERNEL_MAX_HARTS];      // the boot hart first
    uint64 hart_phandles[KERNEL_MAX_HARTS]; // the tree's name for its own interrupt controller
    unsigned hart_nodes[KERNEL_MAX_HARTS];
    unsigned hart_count;
    unsigned harts_ignored; // those beyond KERNEL_MAX_HARTS
    uint64 timebase;        // clock cycles a second

    unsigned node_count;
    uint8 distances[KERNEL_MAX_NODES][KERNEL_MAX_NODES]; // from a node to a node; 10 to itself

    struct mmio_device uart; // if there is none that we can drive, the firmware has the console
    struct mmio_device virtio[MACHINE_MAX_VIRTIO]; // by rising address; a slot may be empty
    unsigned virtio_count;
    void *finisher; // QEMU's test device, which sets its exit status; or NULL

    char *initrd; // a disk image that the boot loader has left in memory, or NULL
    uint64 initrd_size;

    char bootargs[MACHINE_MAX_ARGS];
    uint64 seed;

    char problem[128]; // the first thing found wrong, or empty
    bool unsupported;  // that is no fault of the tree's: the kernel cannot run on such a machine
};

extern struct machine machine;

// Fills in `machine` from the flattened device tree at `tree`, reading at most `limit` bytes. It
// goes on after a problem, to find the device that ends QEMU.
void machine_describe(const void *tree, size_t limit, uint64 boot_hart);

// The step of that which finds the devices, and the way that each one's interrupt takes to a hart.
void machine_find_devices(void);

// Each notes the problem, unless there is one already.
void machine_fail(const char *problem);
void machine_unsupported(const char *format, ...) __attribute__((format(printf, 1, 2)));

// Add the whole pages of a range that overlaps no other to `ram`, or take a range out of it.
void machine_add_ram(struct ram_range range);
void machine_reserve(uint64 start, uint64 size);
