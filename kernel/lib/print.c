#include "kernel/lib/print.h"

#include "kernel/arch/power.h"
#include "kernel/dev/uart.h"
#include "kernel/lib/spinlock.h"
#include "kernel/lib/symbols.h"

static struct {
    struct rawlock lock; // guards the rest, and the UART's transmitter
    struct hart *holder;
    unsigned depth;
    bool mid_line;
} console __attribute__((aligned(CACHE_LINE)));

static void put(char byte, void *unused)
{
    (void)unused;
    uart_put(byte);
    console.mid_line = byte != '\n';
}

static void hold_console(void)
{
    irq_off();
    if (__atomic_load_n(&console.holder, __ATOMIC_RELAXED) != this_hart()) {
        raw_lock(&console.lock);
        __atomic_store_n(&console.holder, this_hart(), __ATOMIC_RELAXED);
    }
    console.depth++;
}

static void start_line(void)
{
    if (console.mid_line)
        put('\n', NULL);
}

void print_begin(void)
{
    hold_console();
    if (console.depth == 1)
        start_line();
}

void print_end(void)
{
    if (--console.depth == 0) {
        __atomic_store_n(&console.holder, NULL, __ATOMIC_RELAXED);
        raw_unlock(&console.lock);
    }
    irq_on();
}

void print_bytes(const char *bytes, size_t count)
{
    hold_console();
    for (size_t i = 0; i < count; i++)
        put(bytes[i], NULL);
    print_end();
}

int vprintf(const char *format, va_list args)
{
    print_begin();

    int count = format_to(put, NULL, format, args);

    print_end();
    return count;
}

int printf(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    int count = vprintf(format, args);
    va_end(args);
    return count;
}

void panic(const char *format, ...)
{
    static bool panicking;
    va_list args;

    hold_console(); // for good, so that this is the last thing printed
    if (panicking)
        power_off(1); // the report itself has faulted
    panicking = true;

    start_line();
    printf("panic: ");
    va_start(args, format);
    vprintf(format, args);
    va_end(args);
    start_line();
    printf("backtrace of hart %u:\n", hart_id());
    print_backtrace();
    power_off(1);
}
