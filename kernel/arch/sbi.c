#include "kernel/arch/sbi.h"

#include <stddef.h>

#include "kernel/arch/memory.h"

enum extension {
    SBI_LEGACY_PUTCHAR = 0x01,
    SBI_LEGACY_GETCHAR = 0x02,
    SBI_BASE = 0x10,
    SBI_TIME = 0x54494d45,
    SBI_IPI = 0x735049,
    SBI_HART_STATE = 0x48534d,
    SBI_SYSTEM_RESET = 0x53525354,
    SBI_DEBUG_CONSOLE = 0x4442434e,
};

// Every other call below is function 0 of its extension.
#define BASE_PROBE         3
#define CONSOLE_READ       1
#define CONSOLE_WRITE_BYTE 2

#define RESET_SHUTDOWN 0
#define REASON_NONE    0
#define REASON_FAILURE 1

struct answer {
    long error; // 0, or negative
    long value;
};

static struct answer sbi_call(enum extension extension, unsigned function, uint64 first,
                              uint64 second)
{
    register uint64 a0 __asm__("a0") = first;
    register uint64 a1 __asm__("a1") = second;
    register uint64 a2 __asm__("a2") = 0;
    register uint64 a6 __asm__("a6") = function;
    register uint64 a7 __asm__("a7") = extension;

    __asm__ volatile("ecall" : "+r"(a0), "+r"(a1) : "r"(a2), "r"(a6), "r"(a7) : "memory");
    return (struct answer){(long)a0, (long)a1};
}

// Strings and not pointers, because this also runs with paging off (start.c).
static const char *error_name(long error)
{
    static const char names[][20] = {"unknown error",     "failed",         "not supported",
                                     "invalid parameter", "denied",         "invalid address",
                                     "already available", "already started"};

    return names[error < 0 && error > -(long)(sizeof(names) / sizeof(names[0])) ? -error : 0];
}

static void must_succeed(const char *call, struct answer answer)
{
    if (answer.error != 0)
        sbi_call_failed(call, error_name(answer.error));
}

// Version 0.1 cannot be asked, and gives an error: it has none of these.
static bool has(enum extension extension)
{
    struct answer answer = sbi_call(SBI_BASE, BASE_PROBE, extension, 0);

    return answer.error == 0 && answer.value != 0;
}

const char *sbi_missing_extension(unsigned hart_count)
{
    if (!has(SBI_TIME))
        return "timer (TIME)";
    if (!has(SBI_IPI))
        return "interrupt (IPI)";
    return hart_count > 1 && !has(SBI_HART_STATE) ? "hart state (HSM)" : NULL;
}

void sbi_set_timer(uint64 deadline)
{
    must_succeed("set the timer", sbi_call(SBI_TIME, 0, deadline, 0));
}

void sbi_send_ipi(uint64 hardware_id)
{
    // A mask of one hart, and the id that bit 0 stands for.
    must_succeed("interrupt a hart", sbi_call(SBI_IPI, 0, 1, hardware_id));
}

void sbi_hart_start(uint64 hardware_id, uint64 entry)
{
    must_succeed("start a hart", sbi_call(SBI_HART_STATE, 0, hardware_id, entry));
}

const char *sbi_shutdown(bool failure)
{
    uint64 reason = failure ? REASON_FAILURE : REASON_NONE;

    if (!has(SBI_SYSTEM_RESET))
        return "no system reset extension";
    return error_name(sbi_call(SBI_SYSTEM_RESET, 0, RESET_SHUTDOWN, reason).error);
}

// Asked once, since a call to the firmware is slow. The first time may come before .bss is clear.
static bool has_debug_console(void)
{
    static int answer = -1;

    if (answer < 0)
        answer = has(SBI_DEBUG_CONSOLE);
    return answer;
}

// If neither call works, there is nowhere to say so.
void sbi_putchar(char byte)
{
    if (has_debug_console())
        sbi_call(SBI_DEBUG_CONSOLE, CONSOLE_WRITE_BYTE, (uint8)byte, 0);
    else
        sbi_call(SBI_LEGACY_PUTCHAR, 0, (uint8)byte, 0);
}

int sbi_getchar(void)
{
    uint8 byte = 0;

    if (!has_debug_console()) // a legacy call gives its result where others give their error
        return (int)sbi_call(SBI_LEGACY_GETCHAR, 0, 0, 0).error;

    struct answer count = sbi_call(SBI_DEBUG_CONSOLE, CONSOLE_READ, 1, virt_to_phys(&byte));

    return count.error == 0 && count.value == 1 ? byte : -1;
}

void sbi_print(const char *text)
{
    while (*text)
        sbi_putchar(*text++);
}
