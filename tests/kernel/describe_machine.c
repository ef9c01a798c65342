// describe_machine FILE BOOT_HART [ROUNDS]: what the kernel would make of a device tree. With
// ROUNDS, it damages the tree that many times instead; the sanitizers judge the parser.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/arch/machine.h"
#include "kernel/arch/memory.h"

static unsigned char tree[1 << 20];

// From a block of exactly that size, so that a read past the end is caught.
static const char *describe(size_t size, unsigned long boot_hart, int damage)
{
    unsigned char *copy = malloc(size);

    memcpy(copy, tree, size);
    for (; damage > 0; damage--) {
        size_t at = (size_t)random() % (random() % 8 ? size : 40); // the header gets its share

        copy[at] = random() % 2 ? (unsigned char)random() : random() % 10;
    }
    machine_describe(copy, size, boot_hart);
    free(copy);
    return machine.problem[0] ? machine.problem : NULL;
}

static void check_sane(void)
{
    assert(machine.ram_count > 0 && machine.hart_count > 0 &&
           machine.hart_count <= KERNEL_MAX_HARTS);
    for (unsigned i = 0; i < machine.ram_count; i++) {
        assert(machine.ram[i].start < machine.ram[i].end && machine.ram[i].end <= DIRECT_MAP_SIZE);
        assert((machine.ram[i].start | machine.ram[i].end) % PAGE_SIZE == 0);
        assert(i == 0 || machine.ram[i - 1].end <= machine.ram[i].start);
        assert(machine.ram[i].node < machine.node_count);
    }
    assert(machine.node_count <= KERNEL_MAX_NODES && machine.uart.irq.hart < machine.hart_count);
}

// Its controller follows, unless that is the one of the device before.
static void print_device(const char *name, const struct mmio_device *device,
                         const struct mmio_device *before)
{
    const struct interrupt_line *line = &device->irq;

    printf("%s %lx %u\n", name, virt_to_phys(device->base), line->source);
    if (!before || before->irq.controller != line->controller)
        printf("%s %lx %u\n", line->kind == CONTROLLER_PLIC ? "plic" : "aplic",
               virt_to_phys(line->controller), line->target);
}

static void print_node(unsigned node)
{
    printf("node %u: harts", node);
    for (unsigned i = 0; i < machine.hart_count; i++) {
        if (machine.hart_nodes[i] == node)
            printf(" %lu", machine.hart_ids[i]);
    }
    printf(", ram");
    for (unsigned i = 0; i < machine.ram_count; i++) {
        if (machine.ram[i].node == node)
            printf(" %lx", machine.ram[i].start);
    }
    printf(", distances");
    for (unsigned to = 0; to < machine.node_count; to++)
        printf(" %u", machine.distances[node][to]);
    printf("\n");
}

static void print_machine(void)
{
    for (unsigned i = 0; i < machine.ram_count; i++)
        printf("ram %lx-%lx\n", machine.ram[i].start, machine.ram[i].end);
    printf("harts");
    for (unsigned i = 0; i < machine.hart_count; i++)
        printf(" %lu", machine.hart_ids[i]);
    printf("\nignored %u\ntimebase %lu\n", machine.harts_ignored, machine.timebase);
    if (machine.initrd)
        printf("initrd %lx %lx\n", virt_to_phys(machine.initrd), machine.initrd_size);
    if (machine.uart.base)
        print_device("uart", &machine.uart, NULL);
    for (unsigned i = 0; i < machine.virtio_count; i++)
        print_device("virtio", &machine.virtio[i], i ? &machine.virtio[i - 1] : &machine.uart);
    for (unsigned node = 0; machine.node_count > 1 && node < machine.node_count; node++)
        print_node(node);
}

int main(int argc, char *argv[])
{
    FILE *file = argc >= 3 ? fopen(argv[1], "rb") : NULL;

    if (!file)
        return 2;

    size_t size = fread(tree, 1, sizeof(tree), file);
    unsigned long boot_hart = strtoul(argv[2], NULL, 10);
    const char *error = describe(size, boot_hart, 0);

    fclose(file);
    if (error) {
        printf("%s: %s\n", machine.unsupported ? "unsupported" : "error", error);
        return 0;
    }
    if (argc == 3)
        print_machine();
    for (long rounds = argc > 3 ? strtol(argv[3], NULL, 10) : 0; rounds > 0; rounds--) {
        srandom((unsigned)rounds);
        error = describe(size, boot_hart, 1 + rounds % 4);
        if (!error)
            check_sane();
        puts(error ? error : "accepted");
    }
    return 0;
}
