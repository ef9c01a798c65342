#include "kernel/arch/power.h"

#include "kernel/arch/csr.h"
#include "kernel/arch/machine.h"
#include "kernel/arch/sbi.h"

#define FINISHER_PASS 0x5555
#define FINISHER_FAIL 0x3333 // with the exit status in the upper 16 bits

static void tell_finisher(int status)
{
    volatile uint32 *finisher = machine.finisher;
    uint32 code = status > 0 && status < 256 ? (uint32)status : 1;

    machine.finisher = NULL; // if the store faults, the panic for that must not try again
    if (finisher)
        *finisher = status == 0 ? FINISHER_PASS : code << 16 | FINISHER_FAIL;
}

void power_off(int status)
{
    csr_write(sie, 0);

    // SBI's shutdown has a reason for a failure, but under OpenSBI QEMU exits with 0 all the same.
    bool told_qemu = status != 0 && machine.finisher;

    if (!told_qemu) {
        if (status != 0)
            sbi_print("\nstopping after a failure\n");

        const char *refusal = sbi_shutdown(status != 0);

        if (!machine.finisher) {
            sbi_print("\ncannot power off: the machine has no shutdown device (SBI: ");
            sbi_print(refusal);
            sbi_print("). It is safe to stop it now.\n");
        }
    }
    tell_finisher(status);
    for (;;)
        wait_for_interrupt();
}
