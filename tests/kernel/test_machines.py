"""Every shape of machine either works, or gets a message that names the cause."""
import re

import pytest

from guest_commands import output_of
from hartslab import machine

FIRMWARE_ENTRY, KERNEL_ENTRY = 0x80000000, 0x80200000
FIRST_HART_WORD = 5  # in OpenSBI's fw_dynamic_info: the hart for which the others wait

needs_aplic = pytest.mark.skipif(machine.qemu_major() < 7, reason="the APLIC came with QEMU 7")


def numa(*nodes):
    """QEMU's arguments for nodes given as (harts, MiB)."""
    return [word for number, (harts, mib) in enumerate(nodes) for word in (
        "-object", f"memory-backend-ram,id=m{number},size={mib}M",
        "-numa", f"node,cpus={harts},memdev=m{number}")]


@pytest.fixture
def boot_from(boot, gdb, port):
    """The harts race through the firmware, and the winner boots the kernel. Here one runs alone."""
    def start(hart, extra=(), **shape):
        guest = boot(wait=False, extra=[*extra, "-S", "-gdb", f"tcp:127.0.0.1:{port}"], **shape)
        session = gdb("set scheduler-locking on", f"thread {hart + 1}",
                      f"tbreak *{FIRMWARE_ENTRY}", "continue",
                      f"set ((long *)$a2)[{FIRST_HART_WORD}] = {hart}",
                      f"tbreak *{KERNEL_ENTRY}", "continue", "detach")
        guest.wait_for_prompt()
        assert re.search(rf"Boot HART ID +: {hart}\n", guest.output), session + guest.output
        return guest
    return start


def check_console_disk_and_harts(guest):
    for line in "echo kept > note", "schedtest affinity":
        assert output_of(guest, line) == ""
    assert guest.command("cat note") == "kept\n"
    guest.power_off()


@pytest.mark.rest
@pytest.mark.parametrize("boot_hart", range(4))
@pytest.mark.parametrize("shape", [
    {},
    {"extra": numa(("0-1", 64), ("2-3", 64))},
    {"extra": numa(("0", 96), ("1-3", 32)), "pmm": "bestfit"},
    pytest.param({"extra": ["-machine", "aia=aplic"]}, marks=needs_aplic),
    pytest.param({"nodes": 4, "pmm": "firstfit"}, marks=needs_aplic),
], ids=["one socket", "two sockets", "uneven nodes", "aplic", "four nodes"])
def test_the_console_the_disk_and_every_hart_work(boot_from, shape, boot_hart):
    check_console_disk_and_harts(boot_from(boot_hart, debug=False, **shape))


def test_a_disk_may_have_sectors_as_large_as_a_block(boot):
    check_console_disk_and_harts(boot(debug=False, extra=[
        "-global", "virtio-blk-device.logical_block_size=1024",
        "-global", "virtio-blk-device.physical_block_size=1024"]))


@pytest.mark.parametrize("extra, cause", [
    pytest.param(["-machine", "aia=aplic-imsic"], "through an IMSIC, for which there is no driver",
                 marks=needs_aplic),
    (["-global", "virtio-blk-device.logical_block_size=4096",
      "-global", "virtio-blk-device.physical_block_size=4096"], "4096-byte sectors are larger"),
], ids=["imsic", "4096-byte sectors"])
def test_what_the_kernel_lacks_is_named_and_qemu_fails(boot, extra, cause):
    guest = boot(cpus=2, wait=False, extra=extra)
    assert guest.wait() != 0 and cause in guest.output


@pytest.mark.parametrize("cpu", ["sifive-e51", "rv64,mmu=off"])
def test_a_processor_with_no_mmu_is_refused(make, cpu):
    """Before the boot, or by the kernel where QEMU's tree claims an MMU all the same."""
    done = make("run", "CPUS=2", "CMD=echo booted", "TIMEOUT=60", f"QEMUEXTRA=-cpu {cpu}")
    assert done.returncode != 0 and "has no MMU" in done.stdout, done.stdout


@pytest.mark.rest
def test_32_harts_start_and_pass_slabstress(guest_output):
    output = guest_output("schedtest affinity\nslabstress -t 1 -d 0", cpus=32)
    assert "slabstress: OK" in output
    assert len(re.findall(r"^hart \d+ starting$", output, re.MULTILINE)) == 31
