// Left to itself, Unicorn reserves 1 GiB for each hart's translated code.
#define _GNU_SOURCE
#include "tools/simulator/emulator.h"

#include <dlfcn.h>

#define CODE_BYTES (8U << 20) // when these are full, Unicorn translates anew

uc_err emulator_open(uc_engine **engine)
{
    uc_err error = uc_open(UC_ARCH_RISCV, UC_MODE_RISCV64, engine);

#ifdef uc_ctl_set_tcg_buffer_size
    if (error == UC_ERR_OK)
        // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): Unicorn's macro packs bits
        error = uc_ctl_set_tcg_buffer_size(*engine, CODE_BYTES);
#endif
    return error;
}

#ifndef uc_ctl_set_tcg_buffer_size
// Unicorn 2.0 has no setting for it. But it calls this function of its own through the dynamic
// linker, which finds ours first.
void tcg_exec_init_riscv64(uc_engine *engine, unsigned long bytes)
{
    void (*unicorns)(uc_engine *, unsigned long) = dlsym(RTLD_NEXT, __func__);

    (void)bytes;
    unicorns(engine, CODE_BYTES);
}
#endif
