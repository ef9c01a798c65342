// The allocator's log on xv6's console.
//
// xv6 lets a program's output land in the middle of the kernel's, and a checker cannot read such a
// log. So one lock covers printf(), each byte that the UART is given, and a whole entry of the log.

#include "slab.h"

// xv6's printf() or printk(), whose prototype differs between versions. Only its %s is used.
void xv6_printf(const char *format, ...) __asm__("printf");

static unsigned depths[SLAB_MAX_HARTS];
static unsigned is_held;
static bool is_panicking;

// The lock guards these.
static unsigned long holders_status;
static bool is_in_line;   // the last byte sent was no newline
static bool is_new_entry; // which has printed nothing yet

void slab_console_lock(void)
{
    unsigned long status = slab_port_interrupts_off();

    if (depths[slab_port_this_hart()]++ > 0) {
        slab_port_interrupts_restore(status);
        return;
    }
    while (__atomic_exchange_n(&is_held, 1, __ATOMIC_ACQUIRE) &&
           !__atomic_load_n(&is_panicking, __ATOMIC_RELAXED))
        continue;
    holders_status = status;
}

void slab_console_unlock(void)
{
    unsigned long status = holders_status;

    if (--depths[slab_port_this_hart()] == 0) {
        __atomic_store_n(&is_held, 0, __ATOMIC_RELEASE);
        slab_port_interrupts_restore(status);
    }
}

int slab_console_claim(int byte)
{
    slab_console_lock();
    is_in_line = byte != '\n';
    return byte;
}

void slab_console_panic(void)
{
    __atomic_store_n(&is_panicking, true, __ATOMIC_RELAXED);
}

void slab_console_begin_entry(void)
{
    slab_console_lock();
    is_new_entry = true;
}

void slab_console_print(const char *text)
{
    if (is_new_entry && is_in_line)
        xv6_printf("%s", "\n");
    is_new_entry = false;
    xv6_printf("%s", text);
}
