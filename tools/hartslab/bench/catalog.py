"""Every suite that `hartslab bench` knows."""

from hartslab.bench import host, kernel, linux, overhead, pages, programs, simulated, validation

# What runs when no suite is named. The others need more than QEMU.
USUAL = [*kernel.SUITES, *pages.SUITES, *overhead.SUITES]
ALL = {suite.name: suite for suite in (*USUAL, *linux.SUITES, *host.SUITES, *programs.SUITES,
                                       *simulated.SUITES, *validation.SUITES)}
