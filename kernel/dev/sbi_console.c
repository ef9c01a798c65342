// The console of a machine whose serial port we have no driver for. The firmware moves the bytes,
// but tells nobody when one comes, so we have to keep asking. A board's port holds as few as 8
// bytes, which take 0.7 ms at 115200 baud. So we ask more often than that: from the timer, and
// after each byte that we send, since printing masks interrupts.
#include "kernel/arch/sbi.h"
#include "kernel/arch/timer.h"
#include "kernel/dev/serial.h"
#include "kernel/lib/spinlock.h"

#define POLL_NS    500000UL
#define INPUT_SIZE 4096

static struct {
    struct rawlock lock; // guards the rest, and asking the firmware
    char bytes[INPUT_SIZE];
    uint64 received, taken; // since boot
} input;

static void (*input_handler)(void);
static bool listening;

// Moves what has come out of the port. Gives whether any bytes wait here.
static bool collect(void)
{
    int byte;

    raw_lock(&input.lock);
    while (input.received - input.taken < INPUT_SIZE && (byte = sbi_getchar()) >= 0)
        input.bytes[input.received++ % INPUT_SIZE] = (char)byte;

    bool any = input.taken < input.received;

    raw_unlock(&input.lock);
    return any;
}

static void put(char byte)
{
    sbi_putchar(byte);
    collect();
}

static int get(void)
{
    int byte = -1;

    raw_lock(&input.lock);
    if (input.taken < input.received)
        byte = (uint8)input.bytes[input.taken++ % INPUT_SIZE];
    raw_unlock(&input.lock);
    return byte;
}

static void poll(void)
{
    if (collect() && __atomic_load_n(&listening, __ATOMIC_RELAXED))
        input_handler();
}

static void listen(bool on)
{
    __atomic_store_n(&listening, on, __ATOMIC_RELAXED);
}

static void start(void (*handler)(void))
{
    input_handler = handler;
    listen(true);
    timer_set_poll(POLL_NS, poll);
}

const struct serial_port *sbi_console_open(void)
{
    static const struct serial_port port = {put, get, start, listen};

    return &port;
}
