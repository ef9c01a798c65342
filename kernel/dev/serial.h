// The console's serial port: a 16550 that we drive ourselves, or else whatever the firmware drives.
#pragma once

#include <stdbool.h>

struct serial_port {
    // Waits for room. The caller holds the console (print.h).
    void (*put)(char byte);
    // The next byte received, or -1.
    int (*get)(void);
    // Has `handler` called, with interrupts masked, whenever bytes wait. Called during boot.
    void (*start)(void (*handler)(void));
    // Whether it is called for now. Bytes that are not read wait in the port, and in QEMU behind
    // it.
    void (*listen)(bool on);
};

// Each sets its port up for output, and gives it.
const struct serial_port *uart_open(void);
const struct serial_port *sbi_console_open(void);
