// The machine's description, and the list of its memory.
#include "kernel/arch/machine.h"

#include "kernel/arch/memory.h"
#include "kernel/lib/format.h"
#include "kernel/lib/string.h"

struct machine machine;

void machine_fail(const char *problem)
{
    if (!machine.problem[0])
        snprintf(machine.problem, sizeof(machine.problem), "%s", problem);
}

void machine_unsupported(const char *format, ...)
{
    va_list args;

    if (machine.problem[0])
        return;
    va_start(args, format);
    vsnprintf(machine.problem, sizeof(machine.problem), format, args);
    va_end(args);
    machine.unsupported = true;
}

void machine_add_ram(struct ram_range range)
{
    if (range.start >= range.end || page_round_up(range.start) >= page_round_down(range.end))
        return;
    if (machine.ram_count == MACHINE_MAX_RANGES) {
        machine_fail("memory is in too many pieces");
        return;
    }

    unsigned at = machine.ram_count++;

    for (; at > 0 && machine.ram[at - 1].start > range.start; at--)
        machine.ram[at] = machine.ram[at - 1];
    machine.ram[at] =
        (struct ram_range){page_round_up(range.start), page_round_down(range.end), range.node};
}

void machine_reserve(uint64 start, uint64 size)
{
    struct ram_range before[MACHINE_MAX_RANGES];
    unsigned count = machine.ram_count;
    uint64 end = start + size;

    if (end < start)
        machine_fail("a reserved range wraps around");
    if (end <= start)
        return;
    memcpy(before, machine.ram, sizeof(before));
    machine.ram_count = 0;
    for (unsigned i = 0; i < count; i++) {
        struct ram_range below = before[i], above = before[i];

        below.end = start < below.end ? start : below.end;
        above.start = end > above.start ? end : above.start;
        machine_add_ram(below);
        machine_add_ram(above);
    }
}
