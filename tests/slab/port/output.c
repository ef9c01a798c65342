// The test port's log. It knows only the conversions that the contract asks of a port.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "tests/slab/check.h"
#include "tests/slab/port/machine.h"
#include "tests/slab/port/port.h"

FILE *port_output;
bool port_expects_reports;
void (*port_on_panic)(const char *message);

static struct slab_lock log_lock;

void slab_port_log_begin(void)
{
    CHECK(machine_self()->guarded);
    if (machine_self()->log_depth++ == 0)
        machine_lock(&log_lock);
}

void slab_port_log_end(void)
{
    CHECK(machine_self()->log_depth > 0);
    if (--machine_self()->log_depth == 0)
        machine_unlock(&log_lock);
}

// Prints one argument, and returns the length of its conversion.
static size_t convert(FILE *out, const char *conversion, va_list *args)
{
    bool is_long = conversion[1] == 'l';
    char kind = conversion[1 + is_long];

    if (kind == 's' && !is_long)
        fputs(va_arg(*args, const char *), out);
    else if (kind == 'p' && !is_long)
        fprintf(out, "0x%016lx", (unsigned long)va_arg(*args, void *));
    else if (kind == 'u')
        fprintf(out, "%lu", is_long ? va_arg(*args, unsigned long) : va_arg(*args, unsigned));
    else if (is_long && (kind == 'd' || kind == 'x'))
        fprintf(out, kind == 'd' ? "%ld" : "%lx", va_arg(*args, long));
    else
        fail("a port need not know the conversion %.3s", conversion);
    return 2 + is_long;
}

void slab_port_printf(const char *format, ...)
{
    bool is_unexpected = !port_expects_reports && strstr(format, "BUG");
    FILE *out = is_unexpected ? stderr : port_output;
    va_list args;

    CHECK(machine_self()->log_depth > 0);
    va_start(args, format);
    while (out && *format) {
        size_t plain = strcspn(format, "%");

        format += plain ? fwrite(format, 1, plain, out) : convert(out, format, &args);
        CHECK(!ferror(out));
    }
    va_end(args);
    if (is_unexpected)
        fail("the allocator reported a bug that the test did not commit");
}

void slab_port_panic(const char *message)
{
    if (port_on_panic)
        port_on_panic(message);
    fail("panic: %s", message);
}

const char *slab_port_symbol(uintptr_t address, uintptr_t *offset)
{
    Dl_info found = {0};

    dladdr((void *)address, &found);
    *offset = address - (uintptr_t)found.dli_saddr;
    return found.dli_sname;
}

// The same every time, so that a run can be repeated.
uint64_t slab_port_random(void)
{
    CHECK(!machine_self()->guarded);
    return 0x243f6a8885a308d3ULL;
}
