// One instruction of each lock and unlock is a site, listed in the section lock_sites beside a
// detour that nothing reaches. `slabbench -H` turns the sites into jumps to their detours, which
// call the hooks of kernel/bench/meter.c. So the meter costs nothing while it is off.
#pragma once

// The instruction must be four bytes long. A hook returns through t6.
#define LOCK_SITE(instruction, hook_call)                                                          \
    "1: " instruction "\n2: .pushsection .text.detours, \"ax\"\n"                                  \
    "3: " instruction "\n" hook_call "\n4: j 2b\n"                                                 \
    ".section lock_sites, \"a\"\n.dword 1b, 3b\n.popsection\n"

// Leaves the lock's address on the stack for the hook.
#define LOCK_HOOK(hook, lock)                                                                      \
    "addi sp, sp, -16; sd " lock ", 0(sp); jal t6, " hook "; addi sp, sp, 16"
