// A stack for each hart, a lock, pages, a timer, a console, an exit, and the compiler's helpers.

#include "board.h"

#include <stdarg.h>
#include <stddef.h>

#define UART     (*(volatile char *)0x10000000) // QEMU's never needs waiting for
#define FINISHER (*(volatile unsigned *)0x100000)

// The timer counts at 10 MHz. Its words are used in halves, as 32-bit harts must.
#define TIME      ((volatile unsigned *)0x200bff8)
#define DEADLINES ((volatile unsigned *)0x2004000)
#define TICK      10000
#define TIMER_BIT 0x80 // in mie

_Alignas(16) char stacks[HARTS][1 << 14];

// Every hart starts here, and calls run_hart() with its number.
__asm__(".pushsection .text.start, \"ax\"\n"
        ".globl _start\n"
        "_start: csrr a0, mhartid\n"
        "addi t0, a0, 1\n"
        "slli t0, t0, 14\n"
        "la sp, stacks\n"
        "add sp, sp, t0\n"
        "call run_hart\n"
        "1: wfi\n"
        "j 1b\n"
        ".popsection");

void power_off(int status)
{
    for (;;)
        FINISHER = status ? status << 16 | 0x3333 : 0x5555;
}

void spin_lock(struct spinlock *lock)
{
    while (__atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE))
        continue;
}

void spin_unlock(struct spinlock *lock)
{
    __atomic_store_n(&lock->held, 0, __ATOMIC_RELEASE);
}

_Alignas(4096) char memory[PAGES][4096];
unsigned free_page_count;
static void *free_pages[PAGES];
static struct spinlock pages_lock;

void *take_page(void)
{
    spin_lock(&pages_lock);

    void *page = free_page_count ? free_pages[--free_page_count] : NULL;

    spin_unlock(&pages_lock);
    return page;
}

void give_page(void *page)
{
    spin_lock(&pages_lock);
    free_pages[free_page_count++] = page;
    spin_unlock(&pages_lock);
}

static void set_deadline(void)
{
    volatile unsigned *deadline = &DEADLINES[2 * read_csr(mhartid)];
    unsigned high = TIME[1], low = TIME[0] + TICK;

    deadline[0] = low;
    deadline[1] = high + (low < TICK);
}

static __attribute__((interrupt("machine"), aligned(4))) void on_trap(void)
{
    if ((long)read_csr(mcause) >= 0) {
        print("exception %u at 0x%x\n", (unsigned)read_csr(mcause), (unsigned)read_csr(mepc));
        power_off(1);
    }
    set_deadline();
    on_tick();
}

void start_ticks(void)
{
    set_deadline();
    access_csr("csrrw", mtvec, on_trap);
    set_csr(mie, TIMER_BIT);
    set_csr(mstatus, INTERRUPTS_ON);
}

static void print_digits(unsigned value, unsigned base)
{
    if (value >= base)
        print_digits(value / base, base);
    UART = "0123456789abcdef"[value % base];
}

// Knows %s, which is all that the allocator asks, and %u and %x.
void print(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    for (; *format; format++) {
        if (*format != '%') {
            UART = *format;
        } else if (*++format == 's') {
            for (const char *text = va_arg(args, const char *); *text; text++)
                UART = *text;
        } else {
            print_digits(va_arg(args, unsigned), *format == 'x' ? 16 : 10);
        }
    }
    va_end(args);
}

// The stores are volatile so that the compiler cannot turn each loop into a call to itself.
void *memset(void *to, int value, size_t size)
{
    while (size--)
        ((volatile char *)to)[size] = (char)value;
    return to;
}

void *memcpy(void *to, const void *from, size_t size)
{
    while (size--)
        ((volatile char *)to)[size] = ((const char *)from)[size];
    return to;
}
