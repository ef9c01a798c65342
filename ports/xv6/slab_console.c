// The allocator's log on xv6's console.
//
// xv6 lets a program's output land in the middle of the kernel's, and a checker cannot read such a
// log. So one lock covers printf(), each byte that the UART is given, and a whole entry of the log.

#include <stdarg.h>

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

static void print_char(char c)
{
    xv6_printf("%s", (char[]){c, '\0'});
}

static void print_number(unsigned long value, unsigned base, int least_digits)
{
    char text[24];
    char *start = &text[sizeof(text) - 1];

    *start = '\0';
    for (; value > 0 || least_digits > 0; value /= base, least_digits--)
        *--start = "0123456789abcdef"[value % base];
    xv6_printf("%s", start);
}

static void print_signed(long value)
{
    if (value < 0)
        print_char('-');
    print_number(value < 0 ? -(unsigned long)value : (unsigned long)value, 10, 1);
}

// Knows %s, %p, and %d, %u and %x with or without an l. Older versions of xv6 lack most of them.
void slab_port_printf(const char *format, ...)
{
    va_list values;

    if (is_new_entry && is_in_line)
        print_char('\n');
    is_new_entry = false;
    va_start(values, format);
    for (const char *at = format; *at; at++) {
        if (*at != '%' || !at[1]) {
            print_char(*at);
            continue;
        }

        bool is_long = at[1] == 'l' && at[2];

        at += 1 + is_long;
        if (*at == 's') {
            xv6_printf("%s", va_arg(values, const char *));
        } else if (*at == 'p') {
            xv6_printf("%s", "0x");
            print_number((uintptr_t)va_arg(values, void *), 16, 16);
        } else if (*at == 'd') {
            print_signed(is_long ? va_arg(values, long) : va_arg(values, int));
        } else if (*at == 'u' || *at == 'x') {
            print_number(is_long ? va_arg(values, unsigned long) : va_arg(values, unsigned),
                         *at == 'u' ? 10 : 16, 1);
        } else {
            print_char(*at);
        }
    }
    va_end(values);
}
