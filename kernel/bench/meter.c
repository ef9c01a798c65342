// Measures the work that is done under the busiest shared lock. The meter is switched on by
// rewriting the kernel's code: see LOCK_SITE in kernel/lib/lock_sites.h.
#include "kernel/bench/meter.h"

#include "kernel/arch/paging.h"
#include "kernel/arch/pause.h"
#include "kernel/bench/cycles.h"
#include "kernel/lib/spinlock.h"
#include "kernel/lib/string.h"

#define SATP_ROOT_PAGE ((1UL << 44) - 1)
#define OPCODE_JUMP    0x6f // jal zero, ...

#define EMPTY_SECTION 3 // instructions: the test of the swap, the fence and the store
#define CALIBRATIONS  4096
#define FEW_STRETCHES 100

// Under -icount the harts take turns on one counter, so a stretch in which the turn changed
// includes the other harts' instructions. One as long as this is taken for such, and counted as an
// average one. On one hart nothing is left out.
#define LONGEST_STRETCH 16384

// The detour starts with a copy of the site's instruction. Both are aligned only to two bytes.
struct lock_site {
    uint16 *site, *detour;
};

extern const struct lock_site __start_lock_sites[], __stop_lock_sites[];

#define LOCK_BITS   9
#define MOST_PROBES 16
#define MOST_NESTED 8

// A lock is a hart's own as long as the others take it less than once in so many times.
#define VISITORS_SHARE 16

// A stretch runs from one lock or unlock to the next, with a lock held.
struct stretches {
    uint64 cycles, count;
    uint64 torn; // stretches beyond `longest`, which those two leave out
};

// Each entry is guarded by its own lock.
static struct seen_lock {
    const struct rawlock *lock; // atomic
    uint64 taken;
    uint32 taken_by[KERNEL_MAX_HARTS], most_by_one;
    struct stretches stretches;
} seen[1 << LOCK_BITS];

static struct meter {
    bool counting;
    unsigned depth;
    uint64 since;
    uint64 locks_seen;
    struct stretches unlisted;            // of the locks that `seen` has no room for
    struct stretches *bills[MOST_NESTED]; // those of the locks that the hart holds
} __attribute__((aligned(CACHE_LINE))) meters[KERNEL_MAX_HARTS];

static bool all_are_shared;
static uint64 longest;
static uint64 overhead; // in each stretch

// NULL if there is no room for it. All such locks count as one that is shared.
static struct seen_lock *entry_for(const struct rawlock *lock)
{
    uint64 place = (uint64)lock * 0x9e3779b97f4a7c15UL >> (64 - LOCK_BITS);

    for (unsigned probe = 0; probe < MOST_PROBES; probe++) {
        struct seen_lock *entry = &seen[(place + probe) % (1 << LOCK_BITS)];
        const struct rawlock *found = __atomic_load_n(&entry->lock, __ATOMIC_RELAXED);

        if (found == lock ||
            (!found && __atomic_compare_exchange_n(&entry->lock, &found, lock, false,
                                                   __ATOMIC_RELAXED, __ATOMIC_RELAXED)))
            return entry;
    }
    return NULL;
}

static bool is_shared(const struct seen_lock *entry)
{
    return all_are_shared || (entry->taken - entry->most_by_one) * VISITORS_SHARE >= entry->taken;
}

// The caller holds `lock`.
static struct stretches *bill_for(struct meter *meter, const struct rawlock *lock)
{
    struct seen_lock *entry = entry_for(lock);

    if (!entry)
        return &meter->unlisted;
    entry->taken++;
    if (++entry->taken_by[hart_id()] > entry->most_by_one)
        entry->most_by_one++;
    return &entry->stretches;
}

// Called by meter_hooks.S, with interrupts masked. `taken` is NULL when a lock is dropped.
void meter_event(const struct rawlock *taken)
{
    uint64 now = read_cycles();
    struct meter *meter = &meters[hart_id()];

    for (unsigned i = 0; meter->counting && i < meter->depth && i < MOST_NESTED; i++) {
        struct stretches *bill = meter->bills[i];
        bool torn = now - meter->since > longest;

        bill->cycles += torn ? 0 : now - meter->since;
        bill->count += !torn;
        bill->torn += torn;
    }
    if (taken && meter->counting)
        meter->locks_seen++;
    if (taken && meter->depth < MOST_NESTED)
        meter->bills[meter->depth] = bill_for(meter, taken);
    if (taken)
        meter->depth++;
    else if (meter->depth) // a hart may drop a lock that it took before the meter was on
        meter->depth--;
    meter->since = read_cycles();
}

static void write_code(uint16 *at, uint16 value)
{
    struct page_table *table = phys_to_virt((csr_read(satp) & SATP_ROOT_PAGE) << PAGE_SHIFT);

    for (int level = ROOT_LEVEL; level > 0; level--)
        table = pte_target(*table_entry(table, (uint64)at, level));

    uint64 *entry = table_entry(table, (uint64)at, 0);

    *entry |= PTE_WRITE;
    __asm__ volatile("sfence.vma %0" : : "r"(at) : "memory");
    *at = value;
    __asm__ volatile("" : : : "memory");
    *entry &= ~PTE_WRITE;
    __asm__ volatile("sfence.vma %0" : : "r"(at) : "memory");
}

static uint32 jump_instruction(const void *from, const void *to)
{
    uint32 offset = (const char *)to - (const char *)from;

    return (offset >> 20 & 1) << 31 | (offset >> 1 & 0x3ff) << 21 | (offset >> 11 & 1) << 20 |
           (offset & 0xff000) | OPCODE_JUMP;
}

// The harts are paused. Each fetches its code anew when it resumes.
static void set_sites(bool on)
{
    for (const struct lock_site *each = __start_lock_sites; each != __stop_lock_sites; each++) {
        uint32 jump = jump_instruction(each->site, each->detour);

        write_code(each->site, on ? (uint16)jump : each->detour[0]);
        write_code(each->site + 1, on ? jump >> 16 : each->detour[1]);
    }
    instruction_barrier();
}

// The least that the meter shows for a lock that is dropped at once.
static uint64 empty_section_cycles(void)
{
    static struct rawlock lock;
    struct stretches *bill = &entry_for(&lock)->stretches;
    uint64 least = ~0UL;

    meter_start();
    for (unsigned i = 0; i < CALIBRATIONS; i++) {
        raw_lock(&lock);
        raw_unlock(&lock);
        if (bill->cycles < least)
            least = bill->cycles;
        *bill = (struct stretches){0};
    }
    return least;
}

void meter_on(unsigned harts)
{
    harts_pause();
    memset(meters, 0, sizeof(meters));
    memset(seen, 0, sizeof(seen));
    set_sites(true);
    longest = ~0UL;
    overhead = empty_section_cycles() - EMPTY_SECTION;
    meters[hart_id()] = (struct meter){0};
    all_are_shared = harts == 1;
    if (hart_count() > 1 && cycles_are_instructions())
        longest = LONGEST_STRETCH;
    harts_resume();
}

void meter_off(void)
{
    harts_pause();
    set_sites(false);
    harts_resume();
}

void meter_start(void)
{
    irq_off();
    meters[hart_id()] = (struct meter){.counting = true};
    irq_on();
}

void meter_stop(unsigned hart)
{
    meters[hart].counting = false;
}

static uint64 cycles_of(const struct stretches *stretches)
{
    if (stretches->cycles <= stretches->count * overhead)
        return 0;

    uint64 held = stretches->cycles - stretches->count * overhead;

    return held + held / stretches->count * stretches->torn;
}

bool meter_read(unsigned long *held)
{
    uint64 stretches = 0;

    *held = 0;
    for (unsigned hart = 0; hart < hart_count(); hart++)
        *held += cycles_of(&meters[hart].unlisted);
    for (const struct seen_lock *entry = seen; entry != seen + (1 << LOCK_BITS); entry++) {
        if (!is_shared(entry))
            continue;
        stretches += entry->stretches.count;
        if (cycles_of(&entry->stretches) > *held)
            *held = cycles_of(&entry->stretches);
    }
    return *held > 0 || stretches < FEW_STRETCHES;
}

uint64 meter_locks_seen(void)
{
    uint64 count = 0;

    for (unsigned hart = 0; hart < hart_count(); hart++)
        count += meters[hart].locks_seen;
    return count;
}
