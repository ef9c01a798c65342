#include "kernel/dev/plic.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/machine.h"
#include "kernel/lib/print.h"

#define SOURCES      1024 // source 0 stands for none
#define MAX_HANDLERS 8

// Byte offsets of the 32-bit registers.
#define PRIORITY(irq)        (4UL * (irq))
#define ENABLE(context, irq) (0x2000 + 0x80UL * (context) + 4UL * ((irq) / 32))
#define THRESHOLD(context)   (0x200000 + 0x1000UL * (context))
#define CLAIM(context)       (THRESHOLD(context) + 4)

// Written during boot only.
static struct {
    unsigned irq;
    void (*handler)(void);
} handlers[MAX_HANDLERS];
static unsigned handler_count;

static volatile uint32 *plic_register_at(uint64 offset)
{
    return (volatile uint32 *)((char *)machine.plic.base + offset);
}

// The firmware has disabled every source for this context.
void plic_init(void)
{
    *plic_register_at(THRESHOLD(machine.plic_context)) = 0;
}

void plic_register(unsigned irq, void (*handler)(void))
{
    if (irq == 0 || irq >= SOURCES || handler_count == MAX_HANDLERS)
        panic("plic: cannot register interrupt %u", irq);
    handlers[handler_count].irq = irq;
    handlers[handler_count++].handler = handler;
    full_barrier();
    *plic_register_at(ENABLE(machine.plic_context, irq)) |= 1U << irq % 32;
    *plic_register_at(PRIORITY(irq)) = 1; // above the threshold
}

void plic_interrupt(void)
{
    volatile uint32 *claim = plic_register_at(CLAIM(machine.plic_context));
    uint32 irq = *claim;

    if (irq == 0)
        return;
    for (unsigned i = 0; i < handler_count; i++) {
        if (handlers[i].irq == irq)
            handlers[i].handler();
    }
    full_barrier();
    *claim = irq; // completes it
}
