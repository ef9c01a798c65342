// The formatter behind printf() and snprintf(). print.h lists the formats.
#pragma once

#include <stdarg.h>

// Hands each byte to `put`, and returns how many there were.
int format_to(void (*put)(char byte, void *arg), void *arg, const char *format, va_list args);
