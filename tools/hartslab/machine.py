"""What machine to boot, and the QEMU command line that makes it."""
from __future__ import annotations

import functools
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from hartslab import paths
from hartslab.cores import core_count, part_of

USUAL_HARTS = 4
MAX_HARTS = 32
MAX_NODES = 4  # QEMU's virt machine has no more sockets
MIN_MEMORY_MIB = 32
OLDEST_QEMU = (6, 0)  # its OpenSBI is the first that can both start harts and power off
MODELS = ("virt", "sifive_u")
SIFIVE_U_HARTS = 4  # and one more, which has no supervisor mode
POLICIES = ("percpu", "locked")
PAGE_ALLOCATORS = ("buddy", "firstfit", "bestfit")


class MachineError(Exception):
    """The machine cannot be started. The message says why, in words for the user."""


def qemu_program() -> str:
    return os.environ.get("QEMU") or "qemu-system-riscv64"


@functools.lru_cache(maxsize=None)
def qemu_version(program: str) -> str:
    """The version of a QEMU that is there and is new enough."""
    try:
        banner = subprocess.run([program, "--version"], stdin=subprocess.DEVNULL, text=True,
                                capture_output=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise MachineError(f"cannot run {program} ({error}); on Debian and Ubuntu it is in "
                           "qemu-system-misc, or in newer releases qemu-system-riscv") from error
    found = re.search(r"version ((\d+)\.(\d+)[\d.]*)", banner)
    if not found:
        raise MachineError(f"{program} --version does not name a QEMU version")
    if (int(found[2]), int(found[3])) < OLDEST_QEMU:
        raise MachineError(f"QEMU {found[1]} is too old: hartslab needs "
                           f"{OLDEST_QEMU[0]}.{OLDEST_QEMU[1]} or newer")
    return found[1]


def qemu_major() -> int:
    return int(qemu_version(qemu_program()).partition(".")[0])


@functools.lru_cache(maxsize=None)
def require_paging(cpu: str) -> None:
    """The firmware hangs on a processor with no supervisor mode, so the kernel cannot say so."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([qemu_program(), "-machine",
                        f"virt,dumpdtb={folder.replace(',', ',,')}/tree", "-display", "none",
                        "-nic", "none", "-cpu", cpu], stdin=subprocess.DEVNULL, capture_output=True)
        tree = Path(folder, "tree")
        if tree.exists() and b"riscv,sv" not in tree.read_bytes():
            raise MachineError(f"-cpu {cpu} has no MMU; the kernel needs Sv39 paging")


def memory_mib(size: str) -> int:
    found = re.fullmatch(r"([0-9]{1,9})([MG]?)", size.upper())
    mib = int(found[1]) * (1024 if found[2] == "G" else 1) if found else 0
    if mib < MIN_MEMORY_MIB:
        raise MachineError(f"MEM must be a size like 128M or 2G, of at least {MIN_MEMORY_MIB}M, "
                           f"not '{size}'")
    return mib


def mib_for_script(script: Path) -> int:
    """QEMU puts an initrd in the upper half of the memory, below the device tree."""
    return 2 * (script.stat().st_size // 2**20 + 8)


def existing_file(what: str, path: Path) -> Path:
    if not path.is_file():
        hint = "; run make first" if path in (paths.KERNEL, paths.IMAGE) else ""
        raise MachineError(f"{what} {path} is not there, or is not a file{hint}")
    return path.resolve()


@dataclass(frozen=True)
class Machine:
    cpus: int = USUAL_HARTS
    mem: str = "128M"
    slab: str = "percpu"
    pmm: str = "buddy"
    debug: bool = True
    image: Path | str | None = None  # None: the image that was built
    persist: bool = False  # whether the guest's writes reach the image
    bootargs: Sequence[str] = ()
    icount: bool = False  # a guest nanosecond is exactly one instruction
    extra: Sequence[str] = ()  # more arguments for QEMU
    kernel: Path | str | None = None
    nodes: int = 1  # NUMA nodes, among which the harts and the memory are divided
    model: str = "virt"  # QEMU's name for the machine
    script: Path | None = None  # of a trace, which comes as the initrd

    def check(self) -> None:
        if self.nodes > self.cpus:
            raise MachineError(f"NODES must be no more than CPUS ({self.cpus}), since each node "
                               f"needs a hart; not {self.nodes}")
        for name, value, known in [("MACHINE", self.model, MODELS), ("SLAB", self.slab, POLICIES),
                                   ("PMM", self.pmm, PAGE_ALLOCATORS)]:
            if value not in known:
                raise MachineError(f"{name} must be one of {', '.join(known)}, not '{value}'")
        if self.model == "sifive_u" and (self.cpus > SIFIVE_U_HARTS or self.nodes > 1):
            raise MachineError(f"sifive_u has 1 to {SIFIVE_U_HARTS} CPUS, and NODES must be 1")
        memory_mib(self.mem)
        if self.script:
            self.check_script(self.script)
        if qemu_major() < 7 and self.nodes > 2:
            raise MachineError("more than 2 NODES need QEMU 7.0 or newer, which has the APLIC")
        for option, value in zip(self.extra, self.extra[1:]):
            if option == "-cpu":
                require_paging(value)

    def check_script(self, script: Path) -> None:
        if self.model == "sifive_u" or {"-initrd", "--initrd"} & set(self.extra):
            raise MachineError("TRACE comes as the initrd, so it cannot go with another, such as "
                               "sifive_u's disk")
        if memory_mib(self.mem) < mib_for_script(script):
            raise MachineError(f"this trace needs MEM={mib_for_script(script)}M or more")

    def boot_arguments(self) -> str:
        """The kernel's command line. Each name stands once, and `bootargs` has the last word."""
        words = [f"slab={self.slab}", f"pmm={self.pmm}", f"debug={int(self.debug)}",
                 f"host_cores={core_count()}"]
        words += " ".join(self.bootargs).split()
        return " ".join({word.partition("=")[0]: word for word in words}.values())

    def node_arguments(self) -> list[str]:
        """Each node gets a run of harts and its share of the memory, in whole MiB."""
        if self.nodes == 1:
            return []
        # Before QEMU 8 only the first node's PLIC is wired rightly, so use the other controller.
        arguments = ["-machine", "aia=aplic"] if qemu_major() == 7 else []
        for node in range(self.nodes):
            harts = part_of(range(self.cpus), node, self.nodes)
            mib = part_of(range(memory_mib(self.mem)), node, self.nodes)
            arguments += ["-object", f"memory-backend-ram,id=node{node},size={len(mib)}M", "-numa",
                          f"node,nodeid={node},cpus={harts[0]}-{harts[-1]},memdev=node{node}"]
        return arguments

    def model_arguments(self, image: Path) -> list[str]:
        """The machine, with its harts and its disk."""
        if self.model == "sifive_u":
            return ["-machine", "sifive_u", "-smp", str(self.cpus + 1), "-initrd", str(image)]
        drive = f"file={str(image).replace(',', ',,')},if=none,format=raw,id=disk"
        return ["-machine", "virt", "-smp", str(self.cpus), *self.node_arguments(),
                *(["-initrd", str(self.script)] if self.script else []),
                "-global", "virtio-mmio.force-legacy=false",
                "-drive", drive if self.persist else drive + ",snapshot=on",
                "-device", "virtio-blk-device,drive=disk,bus=virtio-mmio-bus.0"]

    def command_line(self, console: Sequence[str]) -> list[str]:
        """QEMU's arguments; `console` holds those that say where the serial port goes."""
        self.check()
        kernel = existing_file("the kernel", Path(self.kernel or paths.KERNEL))
        image = existing_file("the disk image", Path(self.image or paths.IMAGE))
        # cores.py finds the harts' threads by their names. QEMU 11 gives those without being asked.
        name = "hartslab,debug-threads=on" if qemu_major() < 11 else "hartslab"
        return [
            qemu_program(), *self.model_arguments(image), "-m", f"{memory_mib(self.mem)}M",
            "-bios", "default", "-no-reboot", "-nic", "none", "-name", name,
            "-kernel", str(kernel), "-append", self.boot_arguments(),
            *(["-icount", "shift=0"] if self.icount else []), *console, *self.extra,
        ]
