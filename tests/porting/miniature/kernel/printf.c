// The miniature's printing.
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "defs.h"

int pr;

int printf(const char *format, ...)
{
    char text[200];
    va_list values;

    va_start(values, format);
    vsnprintf(text, sizeof(text), format, values);
    va_end(values);
    acquire(&pr);
    for (const char *at = text; *at; at++)
        uart_send(*at);
    release(&pr);
    return 0;
}

void panic(const char *message)
{
    printf("panic: %s\n", message);
    exit(1);
}
