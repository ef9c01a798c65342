"""Builds Debian's Linux for riscv64 with our driver in it, in the user's cache folder."""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Callable, NamedTuple, Sequence

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.suites.debian import cache_folder
from hartslab.bench.suites.linux_source import WITH_SHEAVES, Series

CROSS_COMPILE = "riscv64-linux-gnu-"
PACKAGES = "gcc-riscv64-linux-gnu flex bison bc"
DRIVER = paths.ROOT / "bench/linux"


def driver_files() -> dict[Path, bytes]:
    """What goes into the driver's folder. Its Kbuild picks what to compile."""
    shared = [*(paths.ROOT / "kernel/bench").rglob("*.[ch]"),
              *(paths.ROOT / "kernel/abi").glob("*.h")]
    places = {path.relative_to(paths.ROOT): path for path in shared}
    places.update({Path(path.name): path for path in DRIVER.glob("*") if path.suffix != ".config"})
    for name in os.environ.get("HARTSLAB_KERNEL_EXTRA", "").split():
        if b"BENCH_WORKLOAD(" in (paths.ROOT / name).read_bytes():
            places[Path("kernel/bench/workloads", f"extra{len(places)}.c")] = paths.ROOT / name
    return {place: path.read_bytes() for place, path in sorted(places.items())}


def settings(config: str) -> dict[str, str]:
    """Each option that a Kconfig file names, with "n" for one that is not set."""
    found = {}
    for line in config.splitlines():
        if line.startswith("CONFIG_"):
            name, _, value = line.partition("=")
            found[name] = value
        elif line.startswith("# CONFIG_") and line.endswith(" is not set"):
            found[line.split()[1]] = "n"
    return found


def require_tools() -> None:
    if not DRIVER.is_dir():
        raise BenchError("the Linux comparison runs from a checkout: make bench-linux")
    missing = [tool for tool in (CROSS_COMPILE + "gcc", "gcc", "make", "flex", "bison", "bc")
               if not shutil.which(tool)]
    if missing:
        raise BenchError(f"cannot build Linux without {', '.join(missing)}; on Debian, install "
                         f"{PACKAGES}")


class Linux(NamedTuple):
    release: str  # as in 6.12.4
    image: Path

    @property
    def version(self) -> Series:
        major, minor = re.findall(r"\d+", self.release)[:2]
        return int(major), int(minor)

    @property
    def series(self) -> str:
        return "{}.{}".format(*self.version)


class LinuxTree:
    """An unpacked source. Each step is skipped while its stamp says that it is up to date."""

    suffix = ""  # of the folder's name: a tree with other options has a folder of its own

    def __init__(self, archive: Path, progress: Callable[[str], None]) -> None:
        self.archive = archive
        self.name = archive.name.partition(".tar")[0] + self.suffix
        self.folder = cache_folder("linux") / f"{self.name}.build"
        self.source = self.folder / "source"
        self.log = self.folder / "build.log"
        self.progress = progress

    def build(self) -> Linux:
        """Checkouts share the tree, so each takes its own copy of the image."""
        image = paths.BUILD / "linux" / f"{self.name}.image"
        for folder in self.folder, image.parent:
            folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            inputs = str(self.archive.stat().st_size)
            self._step("unpacked", inputs, self._unpack)
            inputs += str(self._wanted_settings())
            self._step("configured", inputs, self._configure)
            inputs += str(self._driver_files())
            self._step("built", inputs, self._compile)
            shutil.copyfile(self.source / "arch/riscv/boot/Image", image)
            return Linux((self.source / "include/config/kernel.release").read_text().strip(), image)

    def _driver_files(self) -> dict[Path, bytes]:
        return driver_files()

    def _wanted_settings(self) -> dict[str, str]:
        """The options for every Linux, and those that only this one's major version has."""
        major = re.search(r"^VERSION = (\d+)", (self.source / "Makefile").read_text(), re.MULTILINE)
        own = "linux-7.config" if major and int(major[1]) >= WITH_SHEAVES[0] else "linux-6.config"
        return settings((DRIVER / "linux.config").read_text() + (DRIVER / own).read_text())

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
        cores = f"-j{os.cpu_count() or 1}"
        self._run(["make", "-s", cores, "ARCH=riscv", f"CROSS_COMPILE={CROSS_COMPILE}", target])

    def _unpack(self) -> None:
        self.progress(f"unpacking {self.archive} into {self.source}")
        shutil.rmtree(self.source, ignore_errors=True)
        self.source.mkdir()
        self._run(["tar", "-xf", str(self.archive.resolve()), "--strip-components=1"])
        with (self.source / "Kbuild").open("a") as kbuild:
            kbuild.write("obj-y += hartbench/\n")

    def _configure(self) -> None:
        self.progress(f"configuring {self.name}")
        config, wanted = self.source / ".config", self._wanted_settings()
        self._make("tinyconfig")
        with config.open("a") as file:
            file.writelines(f"{name}={value}\n" for name, value in wanted.items())
        self._make("olddefconfig")
        got = settings(config.read_text())
        for name, value in wanted.items():
            if got.get(name, "n") != value:
                raise BenchError(f"{self.name} does not take {name}={value}")

    def _compile(self) -> None:
        self.progress(f"building {self.name}, which takes minutes the first time")
        shutil.rmtree(self.source / "hartbench", ignore_errors=True)
        for place, contents in self._driver_files().items():
            copy = self.source / "hartbench" / place
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(contents)
        self._make("Image")
