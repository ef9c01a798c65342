"""Builds Debian's Linux for riscv64 with our driver in it, in the user's cache folder."""

import fcntl
import hashlib
import os
import shutil
import subprocess
from pathlib import Path
from typing import Callable, Dict, Sequence

from hartslab import paths

from hartbench import BenchError

CROSS_COMPILE = "riscv64-linux-gnu-"
PACKAGES = "linux-source-6.12 gcc-riscv64-linux-gnu flex bison bc"
DEFAULT_SOURCE = "/usr/src/linux-source-6.12.tar.xz"
CONFIG = paths.ROOT / "bench/linux/linux.config"

# Where each of our files goes in the driver's folder.
DRIVER_FILES = {
    "bench/linux/Kbuild": "Kbuild",
    "bench/linux/driver.c": "driver.c",
    **{f"kernel/bench/{name}": f"kernel/bench/{name}"
       for name in ("workload.h", "workload.c", "workload_loops.h")},
}


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hartslab/linux"


def settings(config: str) -> Dict[str, str]:
    """Each option that a Kconfig file names, with "n" for one that is not set."""
    found = {}
    for line in config.splitlines():
        if line.startswith("CONFIG_"):
            name, _, value = line.partition("=")
            found[name] = value
        elif line.startswith("# CONFIG_") and line.endswith(" is not set"):
            found[line.split()[1]] = "n"
    return found


class LinuxTree:
    """The unpacked source. Each step is skipped while its stamp says that it is up to date."""

    def __init__(self, progress: Callable[[str], None]) -> None:
        self.archive = Path(os.environ.get("LINUX_SOURCE") or DEFAULT_SOURCE)
        self.folder = cache_folder()
        self.source = self.folder / "source"
        self.image = self.source / "arch/riscv/boot/Image"
        self.log = self.folder / "build.log"
        self.progress = progress

    def build(self) -> None:
        if not CONFIG.is_file():
            raise BenchError("the Linux comparison runs from a checkout: make bench-linux")
        missing = [tool for tool in (CROSS_COMPILE + "gcc", "gcc", "make", "flex", "bison", "bc")
                   if not shutil.which(tool)]
        missing += [] if self.archive.is_file() else [str(self.archive)]
        if missing:
            raise BenchError(f"cannot build Linux without {', '.join(missing)}; on Debian, install "
                             f"{PACKAGES} (LINUX_SOURCE names another source archive)")
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            inputs = f"{self.archive} {self.archive.stat().st_size}"
            self._step("unpacked", inputs, self._unpack)
            inputs += CONFIG.read_text()
            self._step("configured", inputs, self._configure)
            inputs += "".join((paths.ROOT / name).read_text() for name in DRIVER_FILES)
            self._step("built", inputs, self._compile)

    def version(self) -> str:
        return (self.source / "include/config/kernel.release").read_text().strip()

    def _step(self, name: str, inputs: str, do: Callable[[], None]) -> None:
        stamp = self.source / f".hartbench-{name}"
        digest = hashlib.sha256(inputs.encode()).hexdigest()
        if not stamp.is_file() or stamp.read_text() != digest:
            stamp.unlink(missing_ok=True)
            do()
            stamp.write_text(digest)

    def _run(self, command: Sequence[str]) -> None:
        # Linux's Makefile must not inherit the variables of the make that started us.
        environment = {name: value for name, value in os.environ.items()
                       if name in ("PATH", "HOME", "TMPDIR")}
        with self.log.open("w") as log:
            status = subprocess.call(command, cwd=self.source, env=environment, stdout=log,
                                     stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT)
        if status != 0:
            tail = "\n".join(self.log.read_text(errors="replace").splitlines()[-20:])
            raise BenchError(f"'{' '.join(command)}' failed; {self.log} ends with:\n{tail}")

    def _make(self, target: str) -> None:
        jobs = f"-j{os.cpu_count() or 1}"
        self._run(["make", "-s", jobs, "ARCH=riscv", f"CROSS_COMPILE={CROSS_COMPILE}", target])

    def _unpack(self) -> None:
        self.progress(f"unpacking {self.archive} into {self.source}")
        shutil.rmtree(self.source, ignore_errors=True)
        self.source.mkdir()
        self._run(["tar", "-xf", str(self.archive.resolve()), "--strip-components=1"])
        with (self.source / "Kbuild").open("a") as kbuild:
            kbuild.write("obj-y += hartbench/\n")

    def _configure(self) -> None:
        self.progress("configuring Linux")
        config = self.source / ".config"
        self._make("tinyconfig")
        config.write_text(config.read_text() + CONFIG.read_text())
        self._make("olddefconfig")
        got = settings(config.read_text())
        for name, value in settings(CONFIG.read_text()).items():
            if got.get(name, "n") != value:
                raise BenchError(f"this Linux does not take {name}={value}")

    def _compile(self) -> None:
        self.progress("building Linux, which takes minutes the first time")
        for name, place in DRIVER_FILES.items():
            copy = self.source / "hartbench" / place
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(paths.ROOT / name, copy)
        self._make("Image")
