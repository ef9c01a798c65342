#include "tests/slab/check.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void (*on_failure)(void);

static __thread unsigned short state[3];

void fail(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    fputs("FAILED: ", stderr);
    vfprintf(stderr, format, args);
    fputs("\n", stderr);
    va_end(args);
    if (on_failure)
        on_failure();
    _Exit(1); // other threads may hold the locks that exit() would want
}

void pick_seed(uint64_t seed)
{
    uint64_t mixed = (seed + 1) * 0x9e3779b97f4a7c15ULL;

    memcpy(state, &mixed, sizeof(state));
}

size_t pick(size_t bound)
{
    return (size_t)nrand48(state) * bound >> 31;
}

_Bool is_filled(const void *bytes, int value, size_t size)
{
    const unsigned char *first = bytes;

    return size == 0 || (*first == value && memcmp(first, first + 1, size - 1) == 0);
}

unsigned long number_from(const char *text)
{
    char *end;
    unsigned long value = strtoul(text, &end, 10);

    if (*text < '0' || *text > '9' || *end)
        fail("'%s' is not a number", text);
    return value;
}
