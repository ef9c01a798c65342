// Linked into build/kernel-probe.elf in front of system_call().
#include "tests/kernel/probe.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/pause.h"
#include "kernel/arch/timer.h"
#include "kernel/kmalloc.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/proc/proc.h"
#include "kernel/proc/space.h"
#include "kernel/slab.h"

#define PAUSE_ROUNDS 80
#define LONG_WAIT_NS 20000000000UL

long __real_system_call(uint64 number, const uint64 args[]);

static struct spinlock lock;

// NOLINTNEXTLINE(misc-no-recursion)
static long __attribute__((noinline)) recurse(long depth)
{
    volatile char room[200];

    room[0] = 1;
    return depth == 0 ? 0 : recurse(depth - 1) + room[0];
}

static volatile unsigned long ticks[KERNEL_MAX_HARTS];

static void count_tick(void)
{
    ticks[hart_id()]++;
}

static bool wait_until_deferred(void)
{
    uint64 deadline = clock_ns() + LONG_WAIT_NS;

    while (!hart_load(deferred) && clock_ns() < deadline)
        continue;
    return hart_load(deferred);
}

// A timer interrupt waits for the last of the masks to go, and no longer. The caller is pinned.
static long check_masking(void)
{
    long faults = 0;

    timer_set_hook(count_tick);
    for (int guard_goes_last = 0; guard_goes_last < 2; guard_goes_last++) {
        irq_off();

        unsigned hart = guard_enter();
        unsigned long before = ticks[hart];

        faults += !wait_until_deferred();
        for (uint64 pending = 0; !(pending & 1UL << INTERRUPT_TIMER);)
            pending = csr_read(sip);
        guard_goes_last ? irq_on() : guard_leave();
        faults += ticks[hart] != before;
        guard_goes_last ? guard_leave() : irq_on();
        faults += ticks[hart] == before;
    }
    timer_set_hook(NULL);
    return faults;
}

// Odd while its hart is inside the guard.
static volatile unsigned long steps[KERNEL_MAX_HARTS];

static unsigned long sum_of_steps(long *faults)
{
    unsigned long sum = 0;

    for (unsigned id = 0; id < hart_count(); id++) {
        *faults += steps[id] % 2;
        sum += steps[id];
    }
    return sum;
}

// Run on every hart at once. Half of the pauses are made under a lock that the others wait for.
static long check_pause(void)
{
    long faults = 0;

    for (int round = 0; round < PAUSE_ROUNDS; round++) {
        for (int i = 0; i < 100; i++) {
            unsigned hart = guard_enter();

            steps[hart]++;
            clock_ns();
            steps[hart]++;
            guard_leave();
        }
        if (round % 2)
            spin_lock(&lock);
        harts_pause();

        unsigned long before = sum_of_steps(&faults);

        timer_nap();
        faults += sum_of_steps(&faults) != before;
        harts_resume();
        if (round % 2)
            spin_unlock(&lock);
    }
    return faults;
}

static bool page_holds(const char *page, char byte)
{
    return page[0] == byte && memcmp(page, page + 1, PAGE_SIZE - 1) == 0;
}

// Code is wiped when its last mapping goes, and no sooner. The machine has one hart, so nobody can
// take the freed page while interrupts are masked.
static long check_scrubbing(void)
{
    struct page_table *space = space_create();

    if (!space || !space_grow(space, 0, PAGE_SIZE, PTE_READ | PTE_EXECUTE))
        return 1;

    char *code = memset(space_lookup(space, 0, PTE_EXECUTE), 'c', PAGE_SIZE);
    struct page_table *clone = space_clone(space, PAGE_SIZE);
    long faults = !clone || space_lookup(clone, 0, PTE_EXECUTE) != code;

    irq_off();
    space_destroy(space, PAGE_SIZE);
    faults += !page_holds(code, 'c');
    space_destroy(clone, PAGE_SIZE);
    faults += !page_holds(code, 0);
    irq_on();
    return faults;
}

static unsigned long destructed;

static void destruct_under_lock(void *object)
{
    (void)object;
    spin_lock(&lock);
    destructed++;
    spin_unlock(&lock);
}

// Memory runs out under the lock that a destructor takes. The destructors wait for a trim.
static long check_destructor_lock(void)
{
    struct kmem_cache_options options = {.destruct = destruct_under_lock};
    struct kmem_cache *cache = kmem_cache_create_with("mortal", PAGE_SIZE - 8, &options);
    void **held = NULL;

    kmem_cache_free(cache, kmem_cache_alloc(cache));
    spin_lock(&lock);
    for (void **page; (page = page_alloc(1)); held = page)
        *page = held;

    long faults = kmalloc(PAGE_SIZE) != NULL || destructed > 0;

    for (void **page; (page = held); page_free(page, 1))
        held = *page;
    spin_unlock(&lock);
    while (__atomic_load_n(&destructed, __ATOMIC_RELAXED) == 0)
        proc_yield();
    kmem_cache_destroy(cache);
    return faults;
}

static long __attribute__((noinline)) probe(enum probe what)
{
    switch (what) {
    case PROBE_OVERFLOW_STACK:
        return recurse(1000);
    case PROBE_ILLEGAL_INSTRUCTION: // NOLINT(bugprone-branch-clone): it cannot read assembly
        __asm__ volatile("unimp");
        break;
    case PROBE_BREAKPOINT:
        __asm__ volatile("ebreak");
        break;
    case PROBE_WRITE_CODE:
        *(volatile char *)probe = 0;
        break;
    case PROBE_SLEEP_WITH_LOCK:
        spin_lock(&lock);
        proc_yield();
        break;
    case PROBE_MASKING:
        return check_masking();
    case PROBE_PAUSE:
        return check_pause();
    case PROBE_SCRUBBING:
        return check_scrubbing();
    case PROBE_DESTRUCTOR_LOCK:
        return check_destructor_lock();
    }
    return -1;
}

long __wrap_system_call(uint64 number, const uint64 args[])
{
    return number == SYS_probe ? probe(args[0]) : __real_system_call(number, args);
}
