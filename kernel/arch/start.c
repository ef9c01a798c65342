#include "kernel/arch/start.h"

#include "kernel/arch/numa.h"
#include "kernel/arch/paging.h"
#include "kernel/arch/pause.h"
#include "kernel/arch/power.h"
#include "kernel/arch/sbi.h"
#include "kernel/arch/stack.h"
#include "kernel/arch/trap.h"
#include "kernel/lib/print.h"

#define MAX_TREE_SIZE (2UL << 20)

// Leaves the kernel's image out of the free memory, as far as the last stack that it will use.
static void read_device_tree(uint64 boot_hart, uint64 address)
{
    bool mapped = address != 0 && address < DIRECT_MAP_SIZE - MAX_TREE_SIZE;

    machine_describe(mapped ? phys_to_virt(address) : NULL, MAX_TREE_SIZE, boot_hart);
    harts_present = machine.hart_count;

    uint64 end = (uint64)kernel_stacks + stack_slots() * STACK_SLOT_SIZE;

    machine_reserve(virt_to_phys(kernel_start), end - (uint64)kernel_start);
    if (machine.problem[0])
        panic("%s: %s", machine.unsupported ? "unsupported machine" : "bad device tree",
              machine.problem);
}

static void check_firmware(void)
{
    const char *missing = sbi_missing_extension(machine.hart_count);

    if (missing)
        panic("unsupported machine: its firmware lacks SBI's %s extension", missing);
}

static unsigned nearest_node_with_memory(unsigned from)
{
    unsigned nearest = machine.ram[0].node;

    for (unsigned i = 1; i < machine.ram_count; i++) {
        if (numa_distance(from, machine.ram[i].node) < numa_distance(from, nearest))
            nearest = machine.ram[i].node;
    }
    return nearest;
}

static void number_harts(void)
{
    for (unsigned id = 0; id < hart_count(); id++) {
        harts[id].id = id;
        harts[id].id_times_8 = id * 8;
        harts[id].hardware_id = machine.hart_ids[id];
        harts[id].node = nearest_node_with_memory(machine.hart_nodes[id]);
    }
}

void machine_start(uint64 boot_hart, uint64 device_tree)
{
    if ((uint64)kernel_start % level_span(1) != 0)
        panic("the kernel must be loaded at a multiple of 2 MiB, not at 0x%lx",
              virt_to_phys(kernel_start));
    paging_init();
    hart_setup();
    read_device_tree(boot_hart, device_tree);
    check_firmware();
    paging_guard_stacks();
    number_harts();
    pause_join();

    // Long before they are needed: until then each spins in OpenSBI, and takes a core of the host.
    for (unsigned id = 1; id < hart_count(); id++)
        hart_start(id);
}

void hart_setup(void)
{
    paging_activate(NULL);
    csr_write(stvec, trap_vectors + (size_t)hart_id() * TRAP_VECTOR_SIZE);

    // Nothing saves the floating-point or vector registers, so using one is an illegal instruction.
    csr_clear(sstatus, SSTATUS_SIE | SSTATUS_FS | SSTATUS_VS);
    hart_store(irq_depth, 1);
    hart_store(deferred, 1);
    csr_write(sie, 1UL << INTERRUPT_SOFTWARE | 1UL << INTERRUPT_TIMER);
}

// boot.S brings a hart here that cannot turn paging on. This runs at physical addresses. The code
// finds its data relative to itself, but no pointer that the linker filled in is any good.
void start_without_paging(uint64 boot_hart, const void *device_tree)
{
    sbi_print("\npanic: unsupported machine: the hart has no MMU with Sv39 paging\n");
    machine_describe(device_tree, MAX_TREE_SIZE, boot_hart);
    if (machine.finisher)
        machine.finisher = (void *)virt_to_phys(machine.finisher);
    power_off(1);
}

void sbi_call_failed(const char *call, const char *error)
{
    panic("the firmware cannot %s: %s", call, error);
}
