// The extra system call of build/kernel-probe.elf. Its argument says what to do.
#pragma once

#define SYS_probe 1000

enum probe {
    PROBE_OVERFLOW_STACK,
    PROBE_ILLEGAL_INSTRUCTION,
    PROBE_BREAKPOINT,
    PROBE_WRITE_CODE,
    PROBE_SLEEP_WITH_LOCK,
    PROBE_MASKING, // these return the number of faults that they saw
    PROBE_PAUSE,
    PROBE_SCRUBBING,
    PROBE_DESTRUCTOR_LOCK,
};
