// The driver of a 16550 serial port. The firmware has set the baud rate and the framing for its own
// messages, and we keep them.
#include "kernel/arch/machine.h"
#include "kernel/arch/timer.h"
#include "kernel/dev/interrupts.h"
#include "kernel/dev/serial.h"

enum uart_register {
    UART_DATA = 0,
    UART_INTERRUPT_ENABLE = 1,
    UART_FIFO_CONTROL = 2,
    UART_LINE_STATUS = 5,
};

#define INTERRUPT_ON_RECEIVE 0x01
#define FIFO_ENABLE          0x01
#define STATUS_DATA_READY    0x01
#define STATUS_FIFO_EMPTY    0x20 // the transmitter's
#define FIFO_SIZE            16

static volatile uint8 *registers;
static unsigned transmit_room; // bytes that fit without asking again

static void uart_put(char byte)
{
    // Taking the console's lock orders only memory, and the last holder's bytes must come first.
    __asm__ volatile("fence rw, io" : : : "memory");
    for (unsigned long spins = 0; transmit_room == 0; spins++) {
        if (registers[UART_LINE_STATUS] & STATUS_FIFO_EMPTY)
            transmit_room = FIFO_SIZE;
        else
            spin_wait(spins);
    }
    transmit_room--;
    registers[UART_DATA] = (uint8)byte;
}

static int uart_get(void)
{
    return registers[UART_LINE_STATUS] & STATUS_DATA_READY ? registers[UART_DATA] : -1;
}

static void uart_listen(bool on)
{
    registers[UART_INTERRUPT_ENABLE] = on ? INTERRUPT_ON_RECEIVE : 0;
}

static void uart_start(void (*handler)(void))
{
    interrupts_register(&machine.uart.irq, handler);
    uart_listen(true);
}

const struct serial_port *uart_open(void)
{
    static const struct serial_port port = {uart_put, uart_get, uart_start, uart_listen};

    registers = machine.uart.base;
    registers[UART_INTERRUPT_ENABLE] = 0;
    registers[UART_FIFO_CONTROL] = FIFO_ENABLE; // without a reset: input may be waiting already
    return &port;
}
