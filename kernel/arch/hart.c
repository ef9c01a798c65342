#include "kernel/arch/hart.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/memory.h"
#include "kernel/arch/sbi.h"

_Static_assert(offsetof(struct hart, user_frame) == HART_USER_FRAME, "see hart.h");
_Static_assert(offsetof(struct hart, scratch) == HART_SCRATCH, "see hart.h");
_Static_assert(offsetof(struct hart, hardware_id) == HART_HARDWARE_ID, "see hart.h");
_Static_assert(sizeof(struct hart) == HART_SIZE, "see hart.h");
_Static_assert(KERNEL_MAX_HARTS *CACHE_LINE <= 2048, "trap_entry.S spills within reach of zero");

extern char boot_entry[];

struct hart harts[KERNEL_MAX_HARTS];
unsigned harts_present = 1;
static unsigned last_released;
static bool has_arrived[KERNEL_MAX_HARTS];

void hart_start(unsigned id)
{
    full_barrier(); // the hart must see all that boot has set up
    sbi_hart_start(harts[id].hardware_id, virt_to_phys(boot_entry));
}

void hart_sleep_while(bool (*must_wait)(void))
{
    uint64 sources = csr_read(sie);

    csr_write(sie, 1UL << INTERRUPT_SOFTWARE);
    for (;;) {
        csr_clear(sip, 1UL << INTERRUPT_SOFTWARE);
        full_barrier();
        if (!must_wait())
            break;
        wait_for_interrupt();
    }
    csr_write(sie, sources);
}

static bool is_held_back(void)
{
    return __atomic_load_n(&last_released, __ATOMIC_ACQUIRE) < hart_id();
}

void hart_wait_for_release(void)
{
    __atomic_store_n(&has_arrived[hart_id()], true, __ATOMIC_RELAXED);
    hart_sleep_while(is_held_back);
}

// The firmware may refuse to interrupt a hart that it is still starting. With a barrier on each
// side, such a hart sees the release when it arrives.
void hart_release(unsigned id)
{
    __atomic_store_n(&last_released, id, __ATOMIC_RELEASE);
    full_barrier();
    if (__atomic_load_n(&has_arrived[id], __ATOMIC_RELAXED))
        hart_interrupt(id);
}

void hart_interrupt(unsigned id)
{
    full_barrier(); // the hart must see why it was interrupted
    sbi_send_ipi(harts[id].hardware_id);
}
