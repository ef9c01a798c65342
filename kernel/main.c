// Boot: the first hart sets the kernel up, starts the others, and then all run processes.
#include "kernel/arch/machine.h"
#include "kernel/arch/pause.h"
#include "kernel/arch/power.h"
#include "kernel/arch/start.h"
#include "kernel/arch/timer.h"
#include "kernel/bench/script.h"
#include "kernel/bitmap/bitmap.h"
#include "kernel/dev/interrupts.h"
#include "kernel/dev/serial.h"
#include "kernel/file.h"
#include "kernel/fs/console.h"
#include "kernel/fs/exec.h"
#include "kernel/fs/file_table.h"
#include "kernel/fs/mount.h"
#include "kernel/lib/bootargs.h"
#include "kernel/lib/print.h"
#include "kernel/page/page.h"
#include "kernel/proc/proc.h"
#include "kernel/slab.h"
#include "ports/kernel/slab_setup.h"

#define HART_TIMEOUT_NS 30000000000UL

static unsigned harts_running = 1;

// One at a time, so that their lines come in order and before init's.
static void start_other_harts(void)
{
    if (machine.harts_ignored > 0)
        printf("using %d of the machine's %u harts\n", KERNEL_MAX_HARTS,
               KERNEL_MAX_HARTS + machine.harts_ignored);
    for (unsigned id = 1; id < hart_count(); id++) {
        uint64 deadline = clock_ns() + HART_TIMEOUT_NS;

        hart_release(id);
        while (__atomic_load_n(&harts_running, __ATOMIC_ACQUIRE) <= id) {
            if (clock_ns() > deadline)
                panic("hardware hart %lu did not start", machine.hart_ids[id]);
            timer_nap();
        }
    }
}

// The initrd is the disk, unless it is a script for slabbench.
static void take_script(void)
{
    if (!is_script(machine.initrd, machine.initrd_size))
        return;
    if (!script_load(machine.initrd, machine.initrd_size))
        printf("the script of the trace is damaged, so there is no workload replay\n");
    machine.initrd = NULL;
}

// Runs in the first process, because reading the disk sleeps.
void load_init(void)
{
    current_proc()->files = file_table_create();
    if (!current_proc()->files)
        panic("no memory for the first process");
    if (fs_mount() < 0)
        power_off(1);
    if (proc_exec("/init", 0) < 0) {
        printf("cannot start /init from this disk image\n");
        power_off(1);
    }
}

// boot.S brings the first hart here.
void kernel_main(uint64 boot_hart, uint64 device_tree)
{
    machine_start(boot_hart, device_tree);
    bootargs_init(machine.bootargs);

    const struct serial_port *serial = machine.uart.base ? uart_open() : sbi_console_open();

    print_set_output(serial->put);
    printf("\nxv6 kernel is booting\n\n");

    page_init(bootarg("pmm"));
    slab_start();
    bitmap_start();
    take_script();
    proc_init();
    keyboard_init(serial);
    files_init();
    fs_init();
    printf("[MP2] Slab size: %zu\n", sizeof(struct slab) / sizeof(void *));

    interrupts_start();
    start_other_harts();
    proc_start_first();
    sched_run();
}

// And each of the others here.
void hart_main(void)
{
    hart_setup();
    hart_wait_for_release();
    pause_join();
    interrupts_start();
    printf("hart %u starting\n", hart_id());
    __atomic_fetch_add(&harts_running, 1, __ATOMIC_RELEASE);
    sched_run();
}
