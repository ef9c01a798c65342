"""What a real board needs, on QEMU's model of one: the firmware's console, a disk in memory, a
hart that cannot run us, any place in RAM, no way to power off, and U-Boot."""
import re
import subprocess
from pathlib import Path

import pytest

from hartslab import paths
from host_commands import hartslab

U_BOOT = Path("/usr/lib/u-boot/qemu-riscv64_smode/uboot.elf")
BOARD = {"model": "sifive_u", "debug": False}


def test_make_run_works_and_ends_by_itself(built, make):
    done = make("run", "MACHINE=sifive_u", "DEBUG=0", "CMD=echo kept > note; cat note; slabtest",
                check=True)
    assert "\nkept\n" in done.stdout and "cannot power off" in done.stdout
    assert re.findall(r"hart (\d) starting", done.stdout) == ["1", "2", "3"]


@pytest.mark.parametrize("commands, bootargs, reason", [
    ("poweroff", [], ""),
    ("poweroff 3", [], "the machine stopped with status 1"),
    ("true", ["pmm=nosuch"], "the kernel panicked"),
])
def test_a_failure_counts_where_qemu_cannot_be_told(run_guest, commands, bootargs, reason):
    result = run_guest(commands, cpus=1, bootargs=bootargs, **BOARD)
    assert result.ok == (not reason) and result.reason.startswith(reason)


@pytest.mark.parametrize("status", [0, 1])
def test_a_session_ends_at_poweroff(built, tmp_path, status):
    done = hartslab("boot", "--cpus=1", "--machine=sifive_u", "--debug=0", cwd=tmp_path,
                    input=f"echo first\npoweroff {status}\n")
    assert done.returncode == status and "\nfirst\n" in done.stdout


def test_ctrl_c_reaches_a_machine_whose_only_hart_is_busy(boot):
    guest = boot(cpus=1, **BOARD)
    guest.send("slabstress -t 9999\n")
    guest.expect(r"slabstress -t 9999\n")
    guest.send("\x03")
    guest.wait_for_prompt()
    assert guest.status != 0


def test_no_page_of_the_disk_is_handed_out(guest_output):
    output = guest_output("slabstress -t 1\ncat README", cpus=2, mem="32M", **BOARD)
    assert (paths.ROOT / "user/README").read_text() in output


@pytest.fixture
def kernel_at(built, toolprefix, tmp_path):
    def move(address):
        subprocess.run([f"{toolprefix}objcopy", f"--change-addresses={address - 0x80200000}",
                        paths.KERNEL, tmp_path / "moved.elf"], check=True)
        return tmp_path / "moved.elf"
    return move


@pytest.mark.parametrize("address", [0x84600000, 0xffe00000], ids=hex)
def test_the_kernel_runs_wherever_it_is_loaded(run_guest, kernel_at, address):
    """-H patches the code through a table of pointers, and a report looks names up in another."""
    result = run_guest("slabbench -H -w batch -a locked -j 1 -n 16\nslabbug double-free", cpus=2,
                       debug=False, mem="2100M", kernel=kernel_at(address))
    assert result.ok and "last freed by free_twice+" in result.output, result.output


def test_a_place_that_the_kernel_cannot_map_is_named(run_guest, kernel_at):
    assert "a multiple of 2 MiB" in run_guest("true", cpus=1, kernel=kernel_at(0x80300000)).reason


@pytest.mark.rest
@pytest.mark.skipif(not U_BOOT.exists(), reason="needs Debian's u-boot-qemu")
def test_u_boot_boots_the_card_and_no_row_is_marked(make, run_guest):
    make("board", "SLAB=locked", "DEBUG=0", "BOOTARGS=sh_status=1", check=True)
    card = ["-set", f"drive.disk.file=fat:{paths.BUILD}/board"]
    result = run_guest("slabinfo\nslabbench -w batch -t 1 -r 1", mem="512M", kernel=U_BOOT,
                       extra=card)
    assert result.ok and "the disk is in memory" in result.output, result.output
    assert re.search(r"^file .*locked", result.output, re.MULTILINE)
    assert re.search(r"^ +4  percpu", result.output, re.MULTILINE)
    assert "host" not in result.output.partition("$ slabbench")[2]
