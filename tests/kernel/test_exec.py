"""Damaged programs are refused with the cause named, and cost no memory."""
import random
import struct

import pytest

import disks
from guest_commands import free_pages
from hartslab import disk

EXIT_42 = struct.pack("<3I", 0x02a00513, 0x00200893, 0x00000073)  # li a0, 42; li a7, 2; ecall


def segment(kind=1, flags=5, offset=256, address=0, file_size=len(EXIT_42), memory_size=4096):
    return struct.pack("<2I6Q", kind, flags, offset, address, 0, file_size, memory_size, 4096)


def elf(*segments, identity=b"\x7fELF\2\1\1", kind=2, machine=243, entry=0, table=64, size=56):
    header = struct.pack("<16s2HI3QI6H", identity, kind, machine, 1, entry, table, 0, 0, 64, size,
                         len(segments), 0, 0, 0)
    return (header + b"".join(segments)).ljust(256, b"\0") + EXIT_42


DAMAGED = [
    (b"", "not an ELF file"),
    (b"echo a script\n", "not an ELF file"),
    (elf(segment())[:40], "the ELF header is cut short"),
    (elf(segment(), identity=b"\x7fELF\1\1\1"), "not a 64-bit little-endian program"),
    (elf(segment(), machine=62), "not a RISC-V program"),
    (elf(segment(), kind=3), "not a statically linked executable"),
    (elf(segment(kind=3), segment()), "not a statically linked executable"),
    (elf(segment(), size=32), "the program headers have the wrong size"),
    (elf(segment(), table=260), "the program headers lie outside the file"),
    (elf(segment(), table=2**32 + 64), "the program headers lie outside the file"),
    (elf(segment(memory_size=4)), "a segment is larger in the file than in memory"),
    (elf(segment(address=2**64 - 4096)), "a segment lies outside user memory"),
    (elf(segment(address=4096, memory_size=2**64 - 4096)), "a segment lies outside user memory"),
    (elf(segment(address=8)), "a segment does not start on a page boundary"),
    (elf(segment(), segment()), "segments overlap or are out of order"),
    (elf(segment(memory_size=2**37)), "its segments do not fit in memory"),
    (elf(segment(), segment(address=4096, memory_size=2**25)), "its segments do not fit in memory"),
    (elf(segment(file_size=4000)), "a segment lies outside the file"),
    (elf(segment(offset=2**32 + 256)), "a segment lies outside the file"),
    (elf(segment(), entry=4096), "the entry point is not in an executable segment"),
    (elf(segment(flags=6)), "the entry point is not in an executable segment"),
    (elf(), "the entry point is not in an executable segment"),
]


@pytest.fixture
def boot_with(boot, tmp_path):
    """boot_with({name: bytes}) -> a Guest whose disk holds just those files."""
    def start(files, cpus=1, **options):
        disk.mkfs(tmp_path / "disk.img", files)
        return boot(image=tmp_path / "disk.img", cpus=cpus, mem="32M", debug=False, **options)
    return start


def test_each_kind_of_damage_is_named(boot_with):
    files = {f"bad{n}": contents for n, (contents, _) in enumerate(DAMAGED)}
    files["good"] = elf(segment(address=8192), entry=8192)
    guest = boot_with({**disks.programs("freepages"), **files})
    guest.command("good")
    assert guest.status == 42
    before = free_pages(guest)
    for n, (_, cause) in enumerate(DAMAGED):
        assert f"exec /bad{n}: {cause}\n" in guest.command(f"/bad{n}")
        assert guest.status != 0
    assert free_pages(guest) == before


def test_random_damage_never_harms_the_kernel(boot_with):
    generator = random.Random(1)
    files = {}
    for n in range(100):
        contents = bytearray(elf(segment(), segment(flags=6, address=4096)))
        for _ in range(2):
            contents[generator.randrange(16, 176)] = generator.choice([0, 1, 0x10, 0x80, 0xff])
        files[f"bad{n}"] = bytes(contents)
    guest = boot_with({**disks.programs("freepages"), **files})
    before = free_pages(guest)
    statuses = set()
    for name in files:
        guest.command(name)
        statuses.add(guest.status)
    assert 42 in statuses and len(statuses) > 1
    assert free_pages(guest) == before


@pytest.mark.parametrize("files, message, status", [
    ({"other": b""}, "cannot start /init", 1),
    ({"init": b"text"}, "exec /init: not an ELF file", 1),
    ({"init": elf(segment())}, "init exited with status 42: powering off", 42),
], ids=["missing", "damaged", "exits"])
def test_without_init_the_machine_powers_off(boot_with, files, message, status):
    guest = boot_with(files, cpus=2, wait=False)
    assert guest.wait() == status
    assert message in guest.output and "panic" not in guest.output
