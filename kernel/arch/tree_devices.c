// Finds the devices in the device tree. Follows "Address Translation" and "Interrupts and Interrupt
// Mapping" in the Devicetree Specification.
#include "kernel/arch/devicetree.h"
#include "kernel/arch/machine.h"
#include "kernel/arch/memory.h"

#define SUPERVISOR_EXTERNAL 9 // a hart's interrupt number for its controller
#define MAX_SOURCE          1023

// A node, and the way from it up to the root.
struct place {
    const uint8 *node;
    const struct place *parent; // NULL for the root
};

typedef void visitor(const struct place *place, void *arg);

// Visits each enabled node below `bus` whose addresses the harts can reach.
// NOLINTNEXTLINE(misc-no-recursion): tree_open() has bounded the depth
static void walk(const struct place *bus, visitor *visit, void *arg)
{
    for_each_child (node, bus->node) {
        struct place place = {node, bus};

        if (!node_is_enabled(node))
            continue;
        visit(&place, arg);

        // PCI's addresses take three cells, and we drive nothing there.
        if (node_property(node, "ranges").bytes && node_address_cells(node) <= 2)
            walk(&place, visit, arg);
    }
}

static bool is_model(const struct place *place, const char *model)
{
    return node_has(place->node, "compatible", model);
}

// An address on `bus` as its parent knows it, or NO_NUMBER. Each entry of `ranges` is an address
// on the bus, the same on the parent, and a size. With no entries, addresses are alike on both.
static uint64 address_on_parent(const struct place *bus, uint64 address)
{
    struct property ranges = node_property(bus->node, "ranges");
    uint64 own = node_address_cells(bus->node);
    uint64 parents = node_address_cells(bus->parent->node);
    uint64 size = node_size_cells(bus->node);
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
static void *registers_of(const struct place *device)
{
    struct address_range range = {0, 0};
    uint64 address =
        node_reg(device->parent->node, device->node, 0, &range) ? range.start : NO_NUMBER;

    for (const struct place *bus = device->parent; bus->parent && address != NO_NUMBER;
         bus = bus->parent)
        address = address_on_parent(bus, address);
    if (address < DIRECT_MAP_SIZE && range.end - range.start <= DIRECT_MAP_SIZE - address)
        return phys_to_virt(address);
    machine_fail("a device has no usable address");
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
static bool choose_target(const uint8 *controller, struct interrupt_line *line)
{
    struct property targets = node_property(controller, "interrupts-extended");

    for (line->hart = 0; line->hart < machine.hart_count; line->hart++) {
        for (line->target = 0; line->target < targets.length / 8; line->target++) {
            const uint8 *pair = targets.bytes + 8 * line->target;

            if (cell_at(pair, 0) == machine.hart_phandles[line->hart] &&
                cell_at(pair, 1) == SUPERVISOR_EXTERNAL)
                return true;
        }
    }
    return false;
}

static void wire_if_controller(const struct place *place, void *arg)
{
    struct wiring *wiring = arg;
    struct interrupt_line *line = &wiring->line;

    if (node_number(place->node, "phandle", NO_NUMBER) != wiring->phandle)
        return;

    bool plic = is_model(place, "riscv,plic0") || is_model(place, "sifive,plic-1.0.0");
    size_t cells = wiring->specifier.length / 4;

    line->kind = plic ? CONTROLLER_PLIC : CONTROLLER_APLIC;
    line->source = cells >= 1 ? cell_at(wiring->specifier.bytes, 0) : 0;
    line->trigger = cells >= 2 && !plic ? cell_at(wiring->specifier.bytes, 1) : 0;
    if (!plic && !is_model(place, "riscv,aplic"))
        machine_unsupported("%s interrupts through %s, which is neither a PLIC nor an APLIC",
                            wiring->device, node_name(place->node));
    else if (node_property(place->node, "msi-parent").bytes)
        machine_unsupported("%s interrupts through an IMSIC, for which there is no driver",
                            wiring->device);
    else if (line->source == 0 || line->source > MAX_SOURCE)
        machine_fail("a device has no usable interrupt number");
    else if (!choose_target(place->node, line))
        machine_unsupported("it lists no PLIC or APLIC that takes %s's interrupt to a hart in use",
                            wiring->device);
    else
        line->controller = registers_of(place);
}

// `interrupts-extended` names the controller itself, and goes before `interrupts`. That one's is
// the `interrupt-parent` of the device, or of the nearest node above it that has one.
static struct interrupt_line interrupt_of(const struct place *device)
{
    struct property extended = node_property(device->node, "interrupts-extended");
    struct wiring wiring = {.device = node_name(device->node), .phandle = NO_NUMBER};

    if (extended.length >= 4) {
        wiring.phandle = cell_at(extended.bytes, 0);
        wiring.specifier = (struct property){extended.bytes + 4, extended.length - 4};
    } else {
        for (const struct place *at = device; at && wiring.phandle == NO_NUMBER; at = at->parent)
            wiring.phandle = node_number(at->node, "interrupt-parent", NO_NUMBER);
        wiring.specifier = node_property(device->node, "interrupts");
    }
    if (wiring.phandle != NO_NUMBER)
        walk(&(struct place){device_tree.root, NULL}, wire_if_controller, &wiring);
    if (!wiring.line.controller)
        machine_fail("a device has no interrupt controller");
    return wiring.line;
}

static struct mmio_device read_device(const struct place *place)
{
    void *base = registers_of(place);

    return (struct mmio_device){base, interrupt_of(place)};
}

// The driver needs registers that are bytes, side by side. Any other port is left to the firmware.
static bool is_plain_uart(const struct place *place)
{
    return is_model(place, "ns16550a") && node_number(place->node, "reg-shift", 0) == 0 &&
           node_number(place->node, "reg-io-width", 1) == 1;
}

static void add_virtio(struct mmio_device slot)
{
    unsigned at = machine.virtio_count++;

    for (; at > 0 && (uint64)machine.virtio[at - 1].base > (uint64)slot.base; at--)
        machine.virtio[at] = machine.virtio[at - 1];
    machine.virtio[at] = slot;
}

static void add_if_known(const struct place *place, void *unused)
{
    (void)unused;
    if (is_plain_uart(place) && !machine.uart.base)
        machine.uart = read_device(place);
    else if (is_model(place, "sifive,test0"))
        machine.finisher = registers_of(place);
    else if (is_model(place, "virtio,mmio") && machine.virtio_count < MACHINE_MAX_VIRTIO)
        add_virtio(read_device(place));
}

void machine_find_devices(void)
{
    walk(&(struct place){device_tree.root, NULL}, add_if_known, NULL);
}
