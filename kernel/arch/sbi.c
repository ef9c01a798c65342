#include "kernel/arch/sbi.h"

// Each call below is function 0 of its extension.
enum extension {
    SBI_LEGACY_PUTCHAR = 0x01,
    SBI_TIME = 0x54494d45,
    SBI_IPI = 0x735049,
    SBI_HART_STATE = 0x48534d,
    SBI_SYSTEM_RESET = 0x53525354,
};

static long sbi_call(enum extension extension, uint64 first, uint64 second)
{
    register uint64 a0 __asm__("a0") = first;
    register uint64 a1 __asm__("a1") = second;
    register uint64 a2 __asm__("a2") = 0;
    register uint64 a6 __asm__("a6") = 0;
    register uint64 a7 __asm__("a7") = extension;

    __asm__ volatile("ecall" : "+r"(a0), "+r"(a1) : "r"(a2), "r"(a6), "r"(a7) : "memory");
    return (long)a0;
}

void sbi_set_timer(uint64 deadline)
{
    sbi_call(SBI_TIME, deadline, 0);
}

void sbi_send_ipi(uint64 hardware_id)
{
    sbi_call(SBI_IPI, 1, hardware_id); // a mask of one hart, and the id that bit 0 stands for
}

long sbi_hart_start(uint64 hardware_id, uint64 entry)
{
    return sbi_call(SBI_HART_STATE, hardware_id, entry);
}

void sbi_shutdown(void)
{
    sbi_call(SBI_SYSTEM_RESET, 0, 0); // type: shutdown; reason: none
}

void sbi_putchar(char byte)
{
    sbi_call(SBI_LEGACY_PUTCHAR, (uint8)byte, 0);
}
