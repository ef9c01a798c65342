// Reads memory, harts and boot arguments out of the device tree. Touches no hardware, so it is also
// tested on the host.
#include "kernel/arch/devicetree.h"
#include "kernel/arch/machine.h"
#include "kernel/arch/memory.h"
#include "kernel/lib/string.h"

#define MAX_TIMEBASE    (1UL << 32) // keeps the clock's arithmetic within 64 bits
#define LOCAL_DISTANCE  10
#define REMOTE_DISTANCE 20 // unless the tree says otherwise
#define MAX_DISTANCE    255

// Where QEMU's virt machine has its test device.
#define VIRT_FINISHER 0x100000

static bool is_type(const uint8 *node, const char *type)
{
    return node_has(node, "device_type", type) && node_is_enabled(node);
}

// The NUMA node of a hart or of some memory.
static unsigned numa_node_of(const uint8 *node)
{
    uint64 id = node_number(node, "numa-node-id", 0);

    if (id >= KERNEL_MAX_NODES) {
        machine_unsupported("%s is on NUMA node %lu, and the last can be %d", node_name(node), id,
                            KERNEL_MAX_NODES - 1);
        return 0;
    }
    if (id >= machine.node_count)
        machine.node_count = id + 1;
    return id;
}

static void add_memory(const uint8 *node)
{
    struct address_range range;

    for (size_t i = 0; node_reg(device_tree.root, node, i, &range); i++) {
        uint64 end = range.end < DIRECT_MAP_SIZE ? range.end : DIRECT_MAP_SIZE;
        struct ram_range ram = {range.start, end, numa_node_of(node)};

        // First, so that a range that is listed twice counts once.
        machine_reserve(range.start, range.end - range.start);
        machine_add_ram(ram);
    }
}

static void find_memory(void)
{
    const uint8 *root = device_tree.root;
    const uint8 *reserved = node_child(root, "reserved-memory");
    struct address_range range;

    for_each_child (node, root) {
        if (is_type(node, "memory"))
            add_memory(node);
    }
    for (size_t i = 0; i < device_tree.reservation_count; i++) {
        const uint8 *entry = device_tree.reservations + 16 * i;

        machine_reserve(read_cells(entry, 2), read_cells(entry + 8, 2));
    }
    for_each_child (node, reserved) {
        for (size_t i = 0; node_reg(reserved, node, i, &range); i++)
            machine_reserve(range.start, range.end - range.start);
    }
    if (machine.ram_count == 0)
        machine_fail("it lists no usable memory");
}

static void describe_hart(unsigned hart, const uint8 *node, uint64 id)
{
    machine.hart_ids[hart] = id;
    machine.hart_nodes[hart] = numa_node_of(node);
    machine.hart_phandles[hart] =
        node_number(node_child(node, "interrupt-controller"), "phandle", NO_NUMBER);
}

static void add_later_hart(const uint8 *node, uint64 id)
{
    for (unsigned i = 0; i < machine.hart_count; i++) {
        if (machine.hart_ids[i] == id)
            machine_fail("it lists a hart twice");
    }
    if (machine.hart_count < KERNEL_MAX_HARTS)
        describe_hart(machine.hart_count++, node, id);
    else
        machine.harts_ignored++;
}

// Some chips have a small hart that only manages the others, with no supervisor mode and no MMU.
static bool can_run_kernel(const uint8 *node)
{
    return node_property(node, "mmu-type").bytes && !node_has(node, "mmu-type", "riscv,none");
}

static void find_harts(uint64 boot_hart)
{
    const uint8 *cpus = node_child(device_tree.root, "cpus");
    const uint8 *boot_node = NULL;
    struct address_range id;

    machine.hart_ids[machine.hart_count++] = boot_hart;
    for_each_child (node, cpus) {
        if (!is_type(node, "cpu") || !node_reg(cpus, node, 0, &id))
            continue;
        if (id.start == boot_hart && !boot_node)
            boot_node = node;
        else if (can_run_kernel(node))
            add_later_hart(node, id.start);
    }
    if (!boot_node) {
        machine_fail("it does not list the boot hart");
        return;
    }
    describe_hart(0, boot_node, boot_hart);

    uint64 timebase = node_number(cpus, "timebase-frequency", 0);

    machine.timebase = node_number(boot_node, "timebase-frequency", timebase);
    if (machine.timebase == 0 || machine.timebase > MAX_TIMEBASE)
        machine_fail("timebase-frequency is missing or out of range");
}

// The matrix lists (from, to, distance). It may leave out the way back, which is then as long.
static void find_distances(void)
{
    const uint8 *map = node_child(device_tree.root, "distance-map");
    struct property matrix = node_property(map, "distance-matrix");
    uint8(*distances)[KERNEL_MAX_NODES] = machine.distances;

    for (size_t at = 0; at + 12 <= matrix.length; at += 12) {
        const uint8 *entry = matrix.bytes + at;
        uint64 from = cell_at(entry, 0), to = cell_at(entry, 1), distance = cell_at(entry, 2);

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

static void find_initrd(const uint8 *chosen)
{
    struct address_range range = {node_number(chosen, "linux,initrd-start", 0),
                                  node_number(chosen, "linux,initrd-end", 0)};

    if (range.end < range.start || range.end > DIRECT_MAP_SIZE) {
        machine_fail("the initrd has no usable address");
    } else if (range.end > range.start) {
        machine.initrd = phys_to_virt(range.start);
        machine.initrd_size = range.end - range.start;
        machine_reserve(range.start, range.end - range.start);
    }
}

static void read_chosen(const uint8 *chosen)
{
    struct property bootargs = node_property(chosen, "bootargs");
    struct property seed = node_property(chosen, "rng-seed");

    if (bootargs.length >= MACHINE_MAX_ARGS)
        machine_fail("the boot arguments are too long");
    else if (bootargs.bytes)
        memcpy(machine.bootargs, bootargs.bytes, bootargs.length);
    for (size_t i = 0; i < seed.length; i++)
        machine.seed ^= (uint64)seed.bytes[i] << (i % 8 * 8);
    find_initrd(chosen);
}

void machine_describe(const void *tree, size_t limit, uint64 boot_hart)
{
    const char *error = tree ? tree_open(tree, limit) : "the firmware gave no address";

    memset(&machine, 0, sizeof(machine));
    if (error) {
        machine_fail(error);
        machine.finisher = phys_to_virt(VIRT_FINISHER); // the best guess, for the panic to come
        return;
    }
    find_memory();
    find_harts(boot_hart);
    find_distances();
    machine_find_devices();
    read_chosen(node_child(device_tree.root, "chosen"));
}
