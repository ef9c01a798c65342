// The hard parts of a port, ready made. Include this at the end of your slab_port.h, and compile
// slab_defaults.c. A part that you have defined as a macro before then stays yours.
//
// The guard, the pause and the log are built on these, which you supply:
//
//   unsigned long slab_port_interrupts_off(void)   masks this hart's interrupts and preemption
//   slab_port_interrupts_restore(status)           puts back what that call returned
//   slab_port_this_hart()                          its number, asked only while they are masked
//   slab_port_lock(lock), slab_port_unlock(lock)   here also taken while another is held
//
// No hart interrupts another, so a pause is a handshake. A hart that enters its guard sets
// `inside`, and then looks at `stopped`. A pauser sets `stopped`, and then looks at `inside`. Each
// has a fence in between, so at least one of them sees the other, and waits. The fast path thus
// takes no lock, and touches no cache line but its own.
#pragma once

#include <stddef.h>

#ifndef SLAB_MAX_HARTS
#define SLAB_MAX_HARTS 8
#endif

#ifndef slab_port_hart_count
#define slab_port_hart_count() ((unsigned)SLAB_MAX_HARTS)
#endif

#ifndef slab_port_enter
#define SLAB_DEFAULT_GUARD

extern struct slab_guard {
    _Alignas(64) void *inside; // any address while the hart is in its guard, else NULL
    void *stopped;             // a pauser sets it, and only the hart itself clears it
    unsigned long status;      // of the interrupts outside the guard
} slab_guards[SLAB_MAX_HARTS];

// No load passes an announcement, and a withdrawal passes nothing that came before it.
#ifdef __riscv // where the compiler's own atomic stores are swaps
#define slab_set(word, value)      (*(void *volatile *)&(word) = (value))
#define slab_fence(order)          __extension__({ __asm__ volatile("fence " order ::: "memory"); })
#define slab_announce(word, value) (slab_set(word, value), slab_fence("w, r"))
#define slab_withdraw(word)        (slab_fence("rw, w"), (void)slab_set(word, NULL))
#define slab_notice(word)          (*(void *volatile *)&(word))
#else
#define slab_announce(word, value) __atomic_store_n(&(word), value, __ATOMIC_SEQ_CST)
#define slab_withdraw(word)        __atomic_store_n(&(word), NULL, __ATOMIC_RELEASE)
#define slab_notice(word)          __atomic_load_n(&(word), __ATOMIC_SEQ_CST)
#endif

void slab_wait_for_pause(struct slab_guard *guard) __attribute__((cold));

#ifdef __OPTIMIZE_SIZE__ // under -Os, one copy serves a whole file
#define slab_guard_inline __attribute__((noinline, unused))
#else
#define slab_guard_inline inline __attribute__((always_inline))
#endif

static slab_guard_inline size_t slab_port_enter(void)
{
    unsigned long status = slab_port_interrupts_off();
    size_t hart = slab_port_this_hart();
    struct slab_guard *guard = &slab_guards[hart];

    guard->status = status;
    slab_announce(guard->inside, guard);
    if (__builtin_expect(slab_notice(guard->stopped) != NULL, 0))
        slab_wait_for_pause(guard);
    return hart;
}

static slab_guard_inline void slab_port_leave(void)
{
    struct slab_guard *guard = &slab_guards[slab_port_this_hart()];
    unsigned long status = guard->status;

    slab_withdraw(guard->inside);
    slab_port_interrupts_restore(status);
}

unsigned slab_port_pause_harts(void);
void slab_port_resume_harts(void);
#endif

// It keeps the allocator's entries apart, but not the rest of your kernel's output.
#ifndef slab_port_log_begin
#define SLAB_DEFAULT_LOG
void slab_port_log_begin(void);
void slab_port_log_end(void);
#endif

#ifndef slab_port_flush_pages
#define slab_port_flush_pages() ((void)0)
#endif

#ifndef slab_port_reclaim
#define slab_port_reclaim() ((void)0)
#endif

#ifndef slab_port_symbol
#define slab_port_symbol(address, offset) ((void)(address), (const char *)NULL)
#endif

// With a constant, the hardening options catch accidents, but not attacks.
#ifndef slab_port_random
#define slab_port_random() ((unsigned long)0x13198a2e03707344ULL)
#endif
