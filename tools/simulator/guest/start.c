// The simulated kernel's main program. The first hart starts the allocators and opens the run,
// every hart runs its worker, and the last one to finish closes the run.
#include "kernel/arch/csr.h"
#include "kernel/arch/machine.h"
#include "kernel/arch/paging.h"
#include "kernel/bench/setup.h"
#include "kernel/bench/run.h"
#include "kernel/bench/script.h"
#include "kernel/bitmap/bitmap.h"
#include "kernel/lib/bootargs.h"
#include "kernel/lib/print.h"
#include "kernel/lib/spinlock.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "ports/kernel/slab_setup.h"
#include "kernel/proc/process.h"
#include "tools/simulator/calls.h"

#define NEAR 10 // distances between nodes, as a device tree gives them
#define FAR  20

struct request simulator_request;

static struct proc owner; // the runner takes its callers for processes

static uint64 script_address(const struct request *request)
{
    return SIMULATED_RAM + request->memory_bytes - request->script_bytes;
}

static void describe_machine(const struct request *request)
{
    machine.node_count = request->nodes;
    for (unsigned node = 0; node < request->nodes; node++) {
        uint64 start = SIMULATED_RAM + node * node_bytes(request);

        machine_add_ram((struct ram_range){start, start + node_bytes(request), node});
        for (unsigned other = 0; other < request->nodes; other++)
            machine.distances[node][other] = node == other ? NEAR : FAR;
    }
    machine_reserve(SIMULATED_RAM, kernel_end - kernel_start);
    machine_reserve(script_address(request), request->script_bytes);
    harts_present = request->harts;
    for (unsigned id = 0; id < request->harts; id++)
        harts[id] =
            (struct hart){.id = id, .id_times_8 = id * 8, .node = node_of_hart(request, id)};
}

// Paging is off. But the meter of slabbench -H looks up the code that it rewrites, so it gets a
// table whose every entry leads back to that table.
static void pretend_to_page(void)
{
    static struct page_table table;

    for (size_t i = 0; i < TABLE_ENTRIES; i++)
        table.entries[i] = pte_for_table(&table);
    csr_write(satp, virt_to_phys(&table) >> PAGE_SHIFT);
}

static void open_run(struct request *request)
{
    describe_machine(request);
    bootargs_init(request->bootargs);
    page_init(bootarg("pmm"));
    slab_start();
    bitmap_start();
    pretend_to_page();
    this_hart()->proc = &owner;
    request->run.status = bench_open(&request->run);
    if (request->run.status != BENCH_OK)
        simulator_call(CALL_ANSWER, 0);
    for (unsigned id = 1; id < hart_count(); id++)
        simulator_call(CALL_WAKE, id);
}

static void list_entries(struct request *request)
{
    for (enum bench_kind kind = BENCH_AN_ALLOCATOR; kind <= BENCH_A_WORKLOAD; kind++)
        for (unsigned i = 0; i < MOST_ENTRIES; i++)
            if (!pairings_describe(kind, i, &request->listed[kind][i]))
                break;
    memcpy(request->lock, LOCK_NAME, sizeof(LOCK_NAME));
    simulator_call(CALL_ANSWER, 0);
}

// The simulator ends this when it has seen enough.
static void wait_for_ever(enum purpose purpose)
{
    static struct spinlock lock;

    spin_lock(&lock);
    simulator_call(CALL_STUDY, 0);
    if (purpose == TO_STUDY_RAW_LOCK)
        raw_lock(&lock.raw);
    else
        spin_lock(&lock);
    simulator_call(CALL_ANSWER, 0);
}

// entry.S brings each hart here. All but the first sleep until they are woken.
void simulator_main(unsigned id)
{
    static unsigned finished;
    struct request *request = &simulator_request;
    struct proc worker = {0};

    if (id == 0 && request->script_bytes && request->purpose <= TO_LIST &&
        !script_load(phys_to_virt(script_address(request)), request->script_bytes))
        panic("the script of the trace is damaged");
    if (request->purpose == TO_LIST)
        list_entries(request);
    if (request->purpose != TO_RUN)
        wait_for_ever(request->purpose);
    if (id == 0)
        open_run(request);
    this_hart()->proc = &worker;
    bench_join(&(struct bench_seat){.ticket = request->run.ticket, .hart = id});
    bench_leave();
    if (__atomic_add_fetch(&finished, 1, __ATOMIC_ACQ_REL) < hart_count())
        simulator_call(CALL_HALT, 0);
    this_hart()->proc = &owner;
    pretend_to_page();
    request->run.status = bench_close(&request->run.result);
    simulator_call(CALL_ANSWER, 0);
}

// The linker puts these three around the runner's own, which lie just outside the timed part.
void __real_setup_start(struct setup *setup, const struct job *job);
void __real_setup_start_hart(struct setup *setup);
void __real_setup_stop_hart(struct setup *setup, unsigned hart);

// It reads every hart's counters. That traffic is not the allocator's.
void __wrap_setup_start(struct setup *setup, const struct job *job)
{
    simulator_call(CALL_OBSERVE, true);
    __real_setup_start(setup, job);
    simulator_call(CALL_OBSERVE, false);
}

void __wrap_setup_start_hart(struct setup *setup)
{
    __real_setup_start_hart(setup);
    simulator_call(CALL_START_TIMING, 0);
}

void __wrap_setup_stop_hart(struct setup *setup, unsigned hart)
{
    simulator_call(CALL_STOP_TIMING, 0);
    __real_setup_stop_hart(setup, hart);
}
