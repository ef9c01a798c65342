// Helpers for the two readers of the device tree: they read the properties that any node may have,
// and note the first problem. A scan goes on after a problem, to find the device that ends QEMU.
#pragma once

#include "kernel/arch/devicetree.h"
#include "kernel/arch/machine.h"

#define NO_NUMBER (~0UL)

struct scan {
    struct tree tree;
    struct machine *found;
    uint64 hart_phandles[KERNEL_MAX_HARTS]; // of each hart's own interrupt controller
};

struct address_range {
    uint64 start;
    uint64 end; // excluded
};

// The tree is wrong. NULL is no error.
void scan_fail(struct scan *scan, const char *error);

// The tree is right, but the kernel cannot run on such a machine.
void scan_unsupported(struct scan *scan, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

struct property scan_property(const struct scan *scan, const uint8 *node, const char *name);
uint64 scan_number(const struct scan *scan, const uint8 *node, const char *name, uint64 otherwise);
bool scan_enabled(const struct scan *scan, const uint8 *node);

// How many cells the addresses and the sizes of the node's children take.
uint64 scan_address_cells(const struct scan *scan, const uint8 *node);
uint64 scan_size_cells(const struct scan *scan, const uint8 *node);

// Entry `index` of the node's reg property; false if there is no such entry.
bool scan_reg(struct scan *scan, const uint8 *parent, const uint8 *node, size_t index,
              struct address_range *range);
