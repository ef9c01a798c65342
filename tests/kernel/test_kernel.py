"""Boot, traps, scheduling and the kernel's reports of its own faults."""
import re

import pytest

from guest_commands import output_of
from hartslab import paths


@pytest.mark.parametrize("cpus, mem", [(1, "32M"), (2, "4G"), (3, "33M"), (4, "128M"), (5, "1280M"),
                                       (6, "3G"), (7, "64M"), (8, "32M")])
def test_boot(guest_output, cpus, mem):
    output = guest_output("schedtest affinity\nmeminfo -m", cpus=cpus, mem=mem)
    assert re.findall(r"^(?:xv6 kernel is booting|hart \d starting|init: starting sh)$",
                      output, re.MULTILINE) == [
        "xv6 kernel is booting", *(f"hart {n} starting" for n in range(1, cpus)),
        "init: starting sh"]
    pages = int(mem[:-1]) * (256 if mem[-1] == "M" else 256 * 1024)
    assert 0.97 * pages - 1024 < int(re.search(r"total=(\d+)", output)[1]) < pages


@pytest.mark.rest
def test_harts_beyond_32_are_left_alone(guest_output):
    output = guest_output("schedtest affinity", extra=["-smp", "34"])
    assert "using 32 of the machine's 34 harts" in output


@pytest.mark.parametrize("cpus", [1, 4])
def test_the_scheduler(guest_output, cpus):
    cases = ["affinity", "stealing", "registers", "fragmented"]
    guest_output("\n".join(f"schedtest {case}" for case in cases), cpus=cpus, mem="32M")


def test_a_fault_is_reported_with_its_kind_and_address(boot):
    guest = boot(cpus=2, debug=False)
    for kind, names in {"illegal instruction": ["illegal", "privileged", "float", "sret"],
                        "breakpoint": ["breakpoint"], "instruction page fault": ["data"],
                        "store page fault": ["guard", "code"],
                        "load page fault": ["heap", "kernel", "spill"]}.items():
        for name in names:
            # QEMU 10 puts words of its own before the report of an sret.
            assert re.match(rf"at (0x[0-9a-f]{{16}})\n.*trap \(pid \d+\): {kind} at \1, ",
                            output_of(guest, f"trap {name}"))


@pytest.mark.parametrize("status", [0, 7])
def test_power_off_gives_qemu_the_status(boot, status):
    guest = boot(cpus=2, debug=False)
    guest.send(f"poweroff {status}\n")
    assert guest.wait() == status


@pytest.fixture
def boot_probe(boot, make):
    """Boots the kernel that has tests/kernel/probe.c in it."""
    make("build/kernel-probe.elf", check=True)
    return lambda cpus: boot(cpus=cpus, debug=False, kernel=paths.ROOT / "build/kernel-probe.elf")


@pytest.mark.parametrize("probe, message, caller", [
    (0, r"stack overflow in the kernel at 0x\w{16} \(recurse\+", "recurse"),
    (1, r"illegal instruction in the kernel at 0x\w{16} \(probe\+", "user_trap"),
    (2, r"breakpoint in the kernel at 0x\w{16} \(probe\+", "user_trap"),
    (3, r"store page fault in the kernel at 0x\w{16} \(probe\+", "user_trap"),
    (4, r"sleeping with a spinlock held", "probe"),
], ids=["overflow", "illegal", "breakpoint", "code", "lock"])
def test_a_kernel_fault_panics_with_a_backtrace(boot_probe, probe, message, caller):
    guest = boot_probe(2)
    guest.send(f"probe {probe} 1\n")
    assert guest.wait() != 0
    assert re.search(rf"^panic: {message}.*\nbacktrace.*\n(  .*\n)*  0x\w{{16}} {caller}\+0x",
                     guest.output, re.MULTILINE), guest.output


@pytest.mark.parametrize("cpus, lines", [
    *((cpus, ["probe 5 1", f"probe 6 {cpus}", f"probe 6 {(cpus + 1) // 2}"]) for cpus in (1, 4, 8)),
    (1, ["probe 7 1"]),
    (2, ["probe 8 1"]),
], ids=["masking and pausing 1", "masking and pausing 4", "masking and pausing 8",
        "code is wiped", "memory runs out under a destructor's lock"])
def test_the_kernel_checks_itself(boot_probe, cpus, lines):
    guest = boot_probe(cpus)
    for line in lines:
        output_of(guest, line)
