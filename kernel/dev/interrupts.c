#include "kernel/dev/interrupts.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/hart.h"
#include "kernel/lib/print.h"

#define MAX_HANDLERS 8

// Written during boot only.
static struct handler {
    const struct interrupt_line *line;
    void (*serve)(void);
} handlers[MAX_HANDLERS];
static unsigned handler_count;

static const struct controller_driver *driver_of(const struct interrupt_line *line)
{
    return line->kind == CONTROLLER_PLIC ? &plic_driver : &aplic_driver;
}

void interrupts_register(const struct interrupt_line *line, void (*handler)(void))
{
    if (handler_count == MAX_HANDLERS)
        panic("interrupts_register: more than %d handlers", MAX_HANDLERS);
    handlers[handler_count++] = (struct handler){line, handler};
}

// A hart with no line stays deaf to devices: it could not end an interrupt that strayed to it, and
// would trap for ever. QEMU 7.2 wires a second socket's PLIC to the wrong harts.
void interrupts_start(void)
{
    for (const struct handler *handler = handlers; handler < handlers + handler_count; handler++) {
        if (handler->line->hart == hart_id()) {
            driver_of(handler->line)->enable(handler->line);
            csr_set(sie, 1UL << INTERRUPT_EXTERNAL);
        }
    }
}

// Serves whichever source of `line`'s controller is pending. False if none is.
static bool serve_controller(const struct interrupt_line *line)
{
    unsigned source = driver_of(line)->claim(line);

    if (source == 0)
        return false;
    for (const struct handler *handler = handlers; handler < handlers + handler_count; handler++) {
        if (handler->line->controller == line->controller && handler->line->source == source)
            handler->serve();
    }
    full_barrier();
    if (driver_of(line)->complete)
        driver_of(line)->complete(line, source);
    return true;
}

// One source at a time: if another is pending, so is the hart's interrupt.
void interrupts_serve(void)
{
    for (const struct handler *handler = handlers; handler < handlers + handler_count; handler++) {
        if (handler->line->hart == hart_id() && serve_controller(handler->line))
            return;
    }
}
