#include "kernel/arch/power.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/machine.h"
#include "kernel/arch/sbi.h"

#define FINISHER_FAIL 0x3333 // with the exit status in the upper 16 bits

void power_off(int status)
{
    csr_write(sie, 0);

    // SBI's shutdown carries no exit status, so a failure goes straight to QEMU's test device.
    if (status != 0 && machine.finisher.base) {
        uint32 code = status > 0 && status < 256 ? (uint32)status : 1;

        *(volatile uint32 *)machine.finisher.base = code << 16 | FINISHER_FAIL;
    } else {
        sbi_shutdown();
    }
    for (;;)
        wait_for_interrupt();
}
