// Finds the devices in the device tree. Follows "Address Translation" and "Interrupts and Interrupt
// Mapping" in the Devicetree Specification.
#include "kernel/arch/tree_devices.h"

#include "kernel/arch/memory.h"

#define SUPERVISOR_EXTERNAL 9 // a hart's interrupt number for its controller
#define MAX_SOURCE          1023

// A node, and the way from it up to the root.
struct place {
    const uint8 *node;
    const struct place *parent; // NULL for the root
};

typedef void visitor(struct scan *scan, const struct place *place, void *arg);

// Visits each enabled node below `bus` whose addresses the harts can reach.
// NOLINTNEXTLINE(misc-no-recursion): tree_open() has bounded the depth
static void walk(struct scan *scan, const struct place *bus, visitor *visit, void *arg)
{
    for (const uint8 *node = node_first_child(bus->node); node; node = node_next_sibling(node)) {
        struct place place = {node, bus};

        if (!scan_enabled(scan, node))
            continue;
        visit(scan, &place, arg);

        // PCI's addresses take three cells, and we drive nothing there.
        if (scan_property(scan, node, "ranges").bytes && scan_address_cells(scan, node) <= 2)
            walk(scan, &place, visit, arg);
    }
}

static bool is_model(const struct scan *scan, const struct place *place, const char *model)
{
    return property_has(scan_property(scan, place->node, "compatible"), model);
}

// An address on `bus` as its parent knows it, or NO_NUMBER. Each entry of `ranges` is an address
// on the bus, the same on the parent, and a size. With no entries, addresses are alike on both.
static uint64 address_on_parent(const struct scan *scan, const struct place *bus, uint64 address)
{
    struct property ranges = scan_property(scan, bus->node, "ranges");
    uint64 own = scan_address_cells(scan, bus->node);
    uint64 parents = scan_address_cells(scan, bus->parent->node);
    uint64 size = scan_size_cells(scan, bus->node);
    size_t entry = 4 * (own + parents + size);

    if (ranges.length == 0)
        return address;
    if (own == 0 || parents > 2 || size > 2)
        return NO_NUMBER;
    for (size_t at = 0; at + entry <= ranges.length; at += entry) {
        const uint8 *cells = ranges.bytes + at;
        uint64 offset = address - read_cells(cells, own);

        if (offset < read_cells(cells + 4 * (own + parents), size))
            return read_cells(cells + 4 * own, parents) + offset;
    }
    return NO_NUMBER;
}

// The device's registers in the direct map, or NULL.
static void *registers_of(struct scan *scan, const struct place *device)
{
    struct address_range range = {0, 0};
    uint64 address =
        scan_reg(scan, device->parent->node, device->node, 0, &range) ? range.start : NO_NUMBER;

    for (const struct place *bus = device->parent; bus->parent && address != NO_NUMBER;
         bus = bus->parent)
        address = address_on_parent(scan, bus, address);
    if (address < DIRECT_MAP_SIZE && range.end - range.start <= DIRECT_MAP_SIZE - address)
        return phys_to_virt(address);
    scan_fail(scan, "a device has no usable address");
    return NULL;
}

// A device's interrupt, while its controller is being looked for.
struct wiring {
    const char *device;
    uint64 phandle;            // the controller's
    struct property specifier; // cells that only the controller can interpret
    struct interrupt_line line;
};

// A controller numbers its targets by their place in its list of (hart, interrupt) pairs. Takes
// the boot hart if it is there, and else the first of ours that is.
static bool choose_target(const struct scan *scan, const uint8 *controller,
                          struct interrupt_line *line)
{
    struct property targets = scan_property(scan, controller, "interrupts-extended");

    for (line->hart = 0; line->hart < scan->found->hart_count; line->hart++) {
        for (line->target = 0; line->target < targets.length / 8; line->target++) {
            const uint8 *pair = targets.bytes + 8 * line->target;

            if (read_cells(pair, 1) == scan->hart_phandles[line->hart] &&
                read_cells(pair + 4, 1) == SUPERVISOR_EXTERNAL)
                return true;
        }
    }
    return false;
}

static void wire_if_controller(struct scan *scan, const struct place *place, void *arg)
{
    struct wiring *wiring = arg;
    struct interrupt_line *line = &wiring->line;

    if (scan_number(scan, place->node, "phandle", NO_NUMBER) != wiring->phandle)
        return;

    bool plic = is_model(scan, place, "riscv,plic0") || is_model(scan, place, "sifive,plic-1.0.0");
    size_t cells = wiring->specifier.length / 4;

    line->kind = plic ? CONTROLLER_PLIC : CONTROLLER_APLIC;
    line->source = cells >= 1 ? read_cells(wiring->specifier.bytes, 1) : 0;
    line->trigger = cells >= 2 && !plic ? read_cells(wiring->specifier.bytes + 4, 1) : 0;
    if (!plic && !is_model(scan, place, "riscv,aplic"))
        scan_unsupported(scan, "%s interrupts through %s, which is neither a PLIC nor an APLIC",
                         wiring->device, node_name(place->node));
    else if (scan_property(scan, place->node, "msi-parent").bytes)
        scan_unsupported(scan, "%s interrupts through an IMSIC, for which there is no driver",
                         wiring->device);
    else if (line->source == 0 || line->source > MAX_SOURCE)
        scan_fail(scan, "a device has no usable interrupt number");
    else if (!choose_target(scan, place->node, line))
        scan_unsupported(scan,
                         "it lists no PLIC or APLIC that takes %s's interrupt to a hart in use",
                         wiring->device);
    else
        line->controller = registers_of(scan, place);
}

// `interrupts-extended` names the controller itself, and goes before `interrupts`. That one's is
// the `interrupt-parent` of the device, or of the nearest node above it that has one.
static struct interrupt_line interrupt_of(struct scan *scan, const struct place *device)
{
    struct property extended = scan_property(scan, device->node, "interrupts-extended");
    struct wiring wiring = {.device = node_name(device->node), .phandle = NO_NUMBER};

    if (extended.length >= 4) {
        wiring.phandle = read_cells(extended.bytes, 1);
        wiring.specifier = (struct property){extended.bytes + 4, extended.length - 4};
    } else {
        for (const struct place *at = device; at && wiring.phandle == NO_NUMBER; at = at->parent)
            wiring.phandle = scan_number(scan, at->node, "interrupt-parent", NO_NUMBER);
        wiring.specifier = scan_property(scan, device->node, "interrupts");
    }
    if (wiring.phandle != NO_NUMBER)
        walk(scan, &(struct place){scan->tree.root, NULL}, wire_if_controller, &wiring);
    if (!wiring.line.controller)
        scan_fail(scan, "a device has no interrupt controller");
    return wiring.line;
}

static struct mmio_device read_device(struct scan *scan, const struct place *place)
{
    void *base = registers_of(scan, place);

    return (struct mmio_device){base, interrupt_of(scan, place)};
}

// The driver needs registers that are bytes, side by side. Any other port is left to the firmware.
static bool is_plain_uart(const struct scan *scan, const struct place *place)
{
    return is_model(scan, place, "ns16550a") &&
           scan_number(scan, place->node, "reg-shift", 0) == 0 &&
           scan_number(scan, place->node, "reg-io-width", 1) == 1;
}

static void add_virtio(struct machine *found, struct mmio_device slot)
{
    unsigned at = found->virtio_count++;

    for (; at > 0 && (uint64)found->virtio[at - 1].base > (uint64)slot.base; at--)
        found->virtio[at] = found->virtio[at - 1];
    found->virtio[at] = slot;
}

static void add_if_known(struct scan *scan, const struct place *place, void *unused)
{
    struct machine *found = scan->found;

    (void)unused;
    if (is_plain_uart(scan, place) && !found->uart.base)
        found->uart = read_device(scan, place);
    else if (is_model(scan, place, "sifive,test0"))
        found->finisher = registers_of(scan, place);
    else if (is_model(scan, place, "virtio,mmio") && found->virtio_count < MACHINE_MAX_VIRTIO)
        add_virtio(found, read_device(scan, place));
}

void find_devices(struct scan *scan)
{
    walk(scan, &(struct place){scan->tree.root, NULL}, add_if_known, NULL);
}
