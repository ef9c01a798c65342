// All that the allocator knows of the machine: this kernel's port. docs/porting.md has the
// contract in full.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "kernel/arch/hart.h"
#include "kernel/arch/irq.h"
#include "kernel/arch/numa.h"
#include "kernel/arch/pause.h"
#include "kernel/lib/print.h"
#include "kernel/lib/random.h"
#include "kernel/lib/spinlock.h"
#include "kernel/lib/symbols.h"
#include "kernel/page/pool.h"
#include "kernel/page/reclaim.h"

// Harts are numbered from 0. The count never changes. kernel/param.h has brought in the default.
#undef SLAB_MAX_HARTS
#define SLAB_MAX_HARTS       KERNEL_MAX_HARTS
#define SLAB_MOST_RUNS       32 // our stacks have the room
#define slab_port_hart_count hart_count

// The guard: from enter, which returns the hart's number, to leave, nothing else runs on this
// hart and the caller stays on it. It does not nest.
#define slab_port_enter guard_enter
#define slab_port_leave guard_leave

// The same as leave, and gives back `result`. See slab_setup.c for the rare half.
void *slab_replay_irq(void *result) __attribute__((cold));

static inline void *slab_leave_fast(void *result)
{
    hart_store(busy, 0);
    return __builtin_expect(hart_load(deferred) != 0, 0) ? slab_replay_irq(result) : result;
}
#define slab_port_leave_fast slab_leave_fast

// Called outside the guard. From pause to resume no other hart is inside its guard, and the
// caller counts as inside its own. Both are full memory barriers. Returns the hart's number.
static inline unsigned slab_port_pause_harts(void)
{
    harts_pause();
    return hart_id();
}
#define slab_port_resume_harts harts_resume

// Taken only inside the guard. All zero is unlocked.
struct slab_lock {
    struct rawlock raw;
};

// Returns how long it waited, in turns of its loop: 0 if the lock was free.
static inline unsigned long slab_port_lock(struct slab_lock *lock)
{
    return raw_lock(&lock->raw);
}

static inline void slab_port_unlock(struct slab_lock *lock)
{
    raw_unlock(&lock->raw);
}

// Contiguous, page-aligned pages, or NULL. Called as `hart`, or in a pause; never reclaims.
// void *(unsigned hart, size_t count), and void (unsigned hart, void *pages, size_t count).
#define slab_port_alloc_pages pool_alloc
#define slab_port_free_pages  pool_free

// Any part of a run may be freed, so krealloc() can cut a block short in place.
#define SLAB_PORT_SPLITS_RUNS 1

// Called with the harts paused: makes the pages that each hart has put aside available to all.
#define slab_port_flush_pages pool_flush

// Called outside the guard when memory is out: frees the objects that the system can do without.
#define slab_port_reclaim reclaim_objects

// Called inside the guard, when this hart has begun to keep free memory: see slab_setup.c.
void slab_schedule_trim(void);
#define slab_port_request_trim slab_schedule_trim

// Called outside the guard: whether the caller may hold a spinlock.
bool slab_holds_spinlock(void);
#define slab_port_holds_lock slab_holds_spinlock

// The nodes of memory: how many, which one a hart uses, and which one an address is in.
#define slab_port_node_count numa_node_count
#define slab_port_hart_node  numa_hart_node
#define slab_port_page_node  numa_page_node

// Called inside the guard. No other output lands between begin and end, which may nest.
#define slab_port_log_begin print_begin
#define slab_port_log_end   print_end

// Needs %s, %u, %ld, %lu, %lx, and %p as 0x and 16 digits. Called only between the two above.
#define slab_port_printf printf

// Stops the machine, with a message. Only a corrupt free list leads here.
#define slab_port_panic(message) panic("%s", message)

// const char *(uintptr_t address, uintptr_t *offset): the function at an address, or NULL.
#define slab_port_symbol symbol_name

// 64 bits that are hard to guess. Called outside the guard.
#define slab_port_random random_seed
