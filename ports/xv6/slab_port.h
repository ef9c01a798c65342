// The allocator's port to xv6-riscv, which `hartslab port xv6` adds.
// It includes none of xv6's headers, which have no include guards, so it can stand among them.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define SLAB_MAX_HARTS 8 // at least NCPU

// What xv6 calls.

// Once, after kinit(), with KERNBASE. It takes the place of kmem_init().
void slab_port_init(void *memory);

// Once, when the kernel's caches are made: gives them `pages` more that kalloc() never takes back.
void slab_port_reserve(unsigned pages);

// In slab_cost.c, if you have it. Before paging is turned on.
void slab_cost(void);

// In slab_commands.c, if you have it: kmem_set_logging(), but debugswitch knows of it.
void slab_set_logging(bool on);

// For kalloc(), when it has no page and holds no lock of its own. Whether to try again.
bool slab_port_reap(void);

// For kfree(): whether this is a block for kmalloc_free(), and not a page from kalloc().
bool slab_port_owns(const void *address);
void kmalloc_free(void *block); // kmalloc.c's kfree(), which the Makefile compiles under this name

// The console's lock, which its holder may take again. The UART's driver takes it with claim(),
// which returns the byte that is about to be sent. After panic(), nobody waits for it.
void slab_console_lock(void);
int slab_console_claim(int byte);
void slab_console_unlock(void);
void slab_console_panic(void);

// What the processor does. xv6 keeps the hart's number in tp.

#define SLAB_INTERRUPTS_ON 2U // the SIE bit of sstatus

#ifdef __riscv

// Returns the status to restore. Unlike push_off(), this is one instruction.
static inline unsigned long slab_port_interrupts_off(void)
{
    unsigned long status;

    __asm__ volatile("csrrci %0, sstatus, %1" : "=r"(status) : "i"(SLAB_INTERRUPTS_ON) : "memory");
    return status;
}

static inline void slab_port_interrupts_restore(unsigned long status)
{
    __asm__ volatile("csrs sstatus, %0" : : "r"(status & SLAB_INTERRUPTS_ON) : "memory");
}

// Interrupts are off.
static inline size_t slab_port_this_hart(void)
{
    size_t hart;

    __asm__ volatile("mv %0, tp" : "=r"(hart));
    return hart;
}

#else // The same in portable terms, in which a race detector can check the port.

void push_off(void);
void pop_off(void);
int cpuid(void);

#define slab_port_interrupts_off()           (push_off(), 0UL)
#define slab_port_interrupts_restore(status) ((void)(status), pop_off())
#define slab_port_this_hart()                ((size_t)cpuid())

#endif

// What the allocator calls.

struct slab_lock {
    unsigned held;
};

unsigned long slab_port_lock(struct slab_lock *lock);
void slab_port_unlock(struct slab_lock *lock);

void *slab_port_alloc_pages(unsigned hart, size_t count);
void slab_port_free_pages(unsigned hart, void *pages, size_t count);

// spinlock.c has it, since only xv6's headers know where the count of locks is.
int slab_holds_spinlock(void);
#define slab_port_holds_lock() (slab_holds_spinlock() != 0)

void slab_console_begin_entry(void);
void slab_console_print(const char *text);
#define slab_port_log_begin slab_console_begin_entry
#define slab_port_log_end   slab_console_unlock
#define slab_port_print     slab_console_print
#define slab_port_printf    slab_printf // for a dump's callback: it knows more than an old xv6's

// xv6's own, under another name, since a second declaration could clash with the one in defs.h.
void slab_port_panic(const char *message) __asm__("panic") __attribute__((noreturn));

#include "slab_defaults.h"
