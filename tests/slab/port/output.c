// The test port's log. It knows only the one conversion that the contract asks of a port.

#define _GNU_SOURCE
#include <dlfcn.h>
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

void slab_port_printf(const char *format, const char *text)
{
    CHECK(machine_self()->log_depth > 0 && strcmp(format, "%s") == 0);
    if (!port_expects_reports && strstr(text, "BUG"))
        fail("the allocator reported a bug that the test did not commit: %s", text);
    if (port_output)
        CHECK(fputs(text, port_output) != EOF);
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
