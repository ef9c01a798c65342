#include "kernel/arch/tree_machine.h"

#include "kernel/arch/memory.h"
#include "kernel/arch/tree_devices.h"
#include "kernel/lib/string.h"

#define MAX_TIMEBASE    (1UL << 32) // keeps the clock's arithmetic within 64 bits
#define LOCAL_DISTANCE  10
#define REMOTE_DISTANCE 20 // unless the tree says otherwise
#define MAX_DISTANCE    255

// Where QEMU's virt machine has its test device.
#define VIRT_FINISHER 0x100000

static bool is_type(const struct scan *scan, const uint8 *node, const char *type)
{
    return property_has(scan_property(scan, node, "device_type"), type) && scan_enabled(scan, node);
}

static const uint8 *child_named(const uint8 *parent, const char *name)
{
    const uint8 *node = node_first_child(parent);

    while (node && strcmp(node_name(node), name) != 0)
        node = node_next_sibling(node);
    return node;
}

// The NUMA node of a hart or of some memory.
static unsigned numa_node_of(struct scan *scan, const uint8 *node)
{
    uint64 id = scan_number(scan, node, "numa-node-id", 0);

    if (id >= KERNEL_MAX_NODES) {
        scan_unsupported(scan, "%s is on NUMA node %lu, and the last can be %d", node_name(node),
                         id, KERNEL_MAX_NODES - 1);
        return 0;
    }
    if (id >= scan->found->node_count)
        scan->found->node_count = id + 1;
    return id;
}

static void reserve(struct scan *scan, struct address_range range)
{
    scan_fail(scan, machine_reserve(scan->found, range.start, range.end - range.start));
}

static void add_memory(struct scan *scan, const uint8 *node)
{
    struct address_range range;

    for (size_t i = 0; scan_reg(scan, scan->tree.root, node, i, &range); i++) {
        uint64 end = range.end < DIRECT_MAP_SIZE ? range.end : DIRECT_MAP_SIZE;
        struct ram_range ram = {range.start, end, numa_node_of(scan, node)};

        reserve(scan, range); // first, so that a range that is listed twice counts once
        scan_fail(scan, machine_add_ram(scan->found, ram));
    }
}

static void find_memory(struct scan *scan)
{
    const uint8 *root = scan->tree.root;
    const uint8 *reserved = child_named(root, "reserved-memory");
    struct address_range range;

    for (const uint8 *node = node_first_child(root); node; node = node_next_sibling(node)) {
        if (is_type(scan, node, "memory"))
            add_memory(scan, node);
    }
    for (size_t i = 0; i < scan->tree.reservation_count; i++) {
        const uint8 *entry = scan->tree.reservations + 16 * i;

        scan_fail(scan,
                  machine_reserve(scan->found, read_cells(entry, 2), read_cells(entry + 8, 2)));
    }
    for (const uint8 *node = reserved ? node_first_child(reserved) : NULL; node;
         node = node_next_sibling(node)) {
        for (size_t i = 0; scan_reg(scan, reserved, node, i, &range); i++)
            reserve(scan, range);
    }
    if (scan->found->ram_count == 0)
        scan_fail(scan, "it lists no usable memory");
}

static void describe_hart(struct scan *scan, unsigned hart, const uint8 *node, uint64 id)
{
    const uint8 *controller = child_named(node, "interrupt-controller");

    scan->found->hart_ids[hart] = id;
    scan->found->hart_nodes[hart] = numa_node_of(scan, node);
    scan->hart_phandles[hart] =
        controller ? scan_number(scan, controller, "phandle", NO_NUMBER) : NO_NUMBER;
}

static void add_later_hart(struct scan *scan, const uint8 *node, uint64 id)
{
    struct machine *found = scan->found;

    for (unsigned i = 0; i < found->hart_count; i++) {
        if (found->hart_ids[i] == id)
            scan_fail(scan, "it lists a hart twice");
    }
    if (found->hart_count < KERNEL_MAX_HARTS)
        describe_hart(scan, found->hart_count++, node, id);
    else
        found->harts_ignored++;
}

// Some chips have a small hart that only manages the others, with no supervisor mode and no MMU.
static bool can_run_kernel(const struct scan *scan, const uint8 *node)
{
    struct property mmu = scan_property(scan, node, "mmu-type");

    return mmu.bytes && !property_has(mmu, "riscv,none");
}

static void find_harts(struct scan *scan, uint64 boot_hart)
{
    const uint8 *cpus = child_named(scan->tree.root, "cpus");
    const uint8 *boot_node = NULL;
    struct address_range id;

    scan->found->hart_ids[scan->found->hart_count++] = boot_hart;
    for (const uint8 *node = cpus ? node_first_child(cpus) : NULL; node;
         node = node_next_sibling(node)) {
        if (!is_type(scan, node, "cpu") || !scan_reg(scan, cpus, node, 0, &id))
            continue;
        if (id.start == boot_hart && !boot_node)
            boot_node = node;
        else if (can_run_kernel(scan, node))
            add_later_hart(scan, node, id.start);
    }
    if (!boot_node) {
        scan_fail(scan, "it does not list the boot hart");
        return;
    }
    describe_hart(scan, 0, boot_node, boot_hart);

    uint64 timebase = scan_number(scan, cpus, "timebase-frequency", 0);

    scan->found->timebase = scan_number(scan, boot_node, "timebase-frequency", timebase);
    if (scan->found->timebase == 0 || scan->found->timebase > MAX_TIMEBASE)
        scan_fail(scan, "timebase-frequency is missing or out of range");
}

// The matrix lists (from, to, distance). It may leave out the way back, which is then as long.
static void find_distances(struct scan *scan)
{
    const uint8 *map = child_named(scan->tree.root, "distance-map");
    struct property matrix =
        map ? scan_property(scan, map, "distance-matrix") : (struct property){0};
    uint8(*distances)[KERNEL_MAX_NODES] = scan->found->distances;

    for (size_t at = 0; at + 12 <= matrix.length; at += 12) {
        uint64 from = read_cells(matrix.bytes + at, 1), to = read_cells(matrix.bytes + at + 4, 1);
        uint64 distance = read_cells(matrix.bytes + at + 8, 1);

        if (from < KERNEL_MAX_NODES && to < KERNEL_MAX_NODES && distance > LOCAL_DISTANCE) {
            distances[from][to] = distance < MAX_DISTANCE ? distance : MAX_DISTANCE;
            if (!distances[to][from])
                distances[to][from] = distances[from][to];
        }
    }
    for (unsigned from = 0; from < KERNEL_MAX_NODES; from++) {
        for (unsigned to = 0; to < KERNEL_MAX_NODES; to++)
            distances[from][to] = distances[from][to] ? distances[from][to] : REMOTE_DISTANCE;
        distances[from][from] = LOCAL_DISTANCE;
    }
}

static void find_initrd(struct scan *scan, const uint8 *chosen)
{
    struct address_range range = {scan_number(scan, chosen, "linux,initrd-start", 0),
                                  scan_number(scan, chosen, "linux,initrd-end", 0)};

    if (range.end < range.start || range.end > DIRECT_MAP_SIZE) {
        scan_fail(scan, "the initrd has no usable address");
    } else if (range.end > range.start) {
        scan->found->initrd = phys_to_virt(range.start);
        scan->found->initrd_size = range.end - range.start;
        reserve(scan, range);
    }
}

static void read_chosen(struct scan *scan, const uint8 *chosen)
{
    struct property bootargs = scan_property(scan, chosen, "bootargs");
    struct property seed = scan_property(scan, chosen, "rng-seed");

    if (bootargs.length >= MACHINE_MAX_ARGS)
        scan_fail(scan, "the boot arguments are too long");
    else if (bootargs.bytes)
        memcpy(scan->found->bootargs, bootargs.bytes, bootargs.length);
    for (size_t i = 0; i < seed.length; i++)
        scan->found->seed ^= (uint64)seed.bytes[i] << (i % 8 * 8);
    find_initrd(scan, chosen);
}

const char *machine_describe(struct machine *found, const void *tree, size_t limit,
                             uint64 boot_hart)
{
    struct scan scan = {.found = found};

    memset(found, 0, sizeof(*found));
    scan_fail(&scan, tree ? tree_open(&scan.tree, tree, limit) : "the firmware gave no address");
    if (found->problem[0]) {
        found->finisher = phys_to_virt(VIRT_FINISHER); // the best guess, for the panic that follows
        return found->problem;
    }

    const uint8 *chosen = child_named(scan.tree.root, "chosen");

    find_memory(&scan);
    find_harts(&scan, boot_hart);
    find_distances(&scan);
    find_devices(&scan);
    if (chosen)
        read_chosen(&scan, chosen);
    return found->problem[0] ? found->problem : NULL;
}
