// The formatter behind printf(). It needs nothing else, so user programs can link it too.
// Formats: %d %i %u %x %X %o %s %c %%, with l, ll or z, the flags 0 and -, a width, and a precision
// for %s (either may be *). %p gives 0x and 16 digits.
#pragma once

#include <stdarg.h>
#include <stddef.h>

// Hands each byte to `put`, and returns how many there were.
int format_to(void (*put)(char byte, void *arg), void *arg, const char *format, va_list args);

// These give the length that the whole text needs, as in standard C.
int snprintf(char *buffer, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
int vsnprintf(char *buffer, size_t size, const char *format, va_list args);
