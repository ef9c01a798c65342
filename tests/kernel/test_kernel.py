"""Boot, traps, scheduling and the kernel's reports of its own faults."""
import re

import pytest

from hartslab import paths


@pytest.mark.parametrize("cpus, mem", [(1, "32M"), (2, "4G"), (3, "33M"), (4, "128M"), (5, "1280M"),
                                       (6, "3G"), (7, "64M"), (8, "32M")])
def test_boot(run_guest, cpus, mem):
    result = run_guest("schedtest affinity\nmeminfo -m", cpus=cpus, mem=mem, debug=False)
    assert result.ok, result.output
    assert re.findall(r"^(?:xv6 kernel is booting|hart \d starting|init: starting sh)$",
                      result.output, re.MULTILINE) == [
        "xv6 kernel is booting", *(f"hart {n} starting" for n in range(1, cpus)),
        "init: starting sh"]
    pages = int(mem[:-1]) * (256 if mem[-1] == "M" else 256 * 1024)
    assert 0.97 * pages - 1024 < int(re.search(r"total=(\d+)", result.output)[1]) < pages


@pytest.mark.rest
def test_harts_beyond_32_are_left_alone(run_guest):
    result = run_guest("schedtest affinity", debug=False, extra=["-smp", "34"])
    assert result.ok and "using 32 of the machine's 34 harts" in result.output


@pytest.mark.parametrize("cpus", [1, 4])
def test_scheduler_and_processes(run_guest, cpus):
    cases = "affinity stealing registers sleep limit init full fragmented heap".split()
    result = run_guest("\n".join(f"schedtest {case}" for case in cases), cpus=cpus, mem="32M",
                       debug=False)
    assert result.ok, result.output
    assert "unknown system call 63" in result.output


def test_a_fault_is_reported_with_its_kind_and_address(boot):
    guest = boot(cpus=2, debug=False)
    for name, kind in dict(
            illegal="illegal instruction", privileged="illegal instruction",
            float="illegal instruction", breakpoint="breakpoint", guard="store page fault",
            code="store page fault", data="instruction page fault", heap="load page fault",
            kernel="load page fault", spill="load page fault").items():
        output = guest.command(f"trap {name}")
        assert re.match(rf"at (0x[0-9a-f]{{16}})\ntrap \(pid \d+\): {kind} at \1, ", output), output
        assert guest.status != 0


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


@pytest.mark.parametrize("cpus", [1, 4, 8])
def test_lazy_masking_and_pausing(boot_probe, cpus):
    guest = boot_probe(cpus)
    for line in "probe 5 1", f"probe 6 {cpus}", f"probe 6 {(cpus + 1) // 2}":
        output = guest.command(line)
        assert guest.status == 0, line + output


def test_memory_can_run_out_under_a_lock_that_a_destructor_takes(boot_probe):
    guest = boot_probe(2)
    output = guest.command("probe 8 1")
    assert guest.status == 0, output


def test_code_is_wiped_when_its_last_mapping_goes(boot_probe):
    guest = boot_probe(1)
    output = guest.command("probe 7 1")
    assert guest.status == 0, output
