"""Records bench/traces/*.xz anew: `make traces`. docs/replay.md says what they hold."""
from __future__ import annotations

import lzma
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from hartslab.bench import BenchError
from hartslab.bench.suites.linux import console_of
from hartslab.bench.suites.linux_build import CROSS_COMPILE, LinuxTree, settings
from hartslab.bench.suites.linux_source import find_archives
from hartslab.bench.suites.replays import SHIPPED
from hartslab.machine import Machine

HARTS = 4
# Of each event, what a replay reads. The tasks, times and callers would make it far larger.
EVENT = re.compile(r"(\[\d+\]).*( k\w+:) call_site=\S+( ptr=\S+)( bytes_req=\d+ bytes_alloc=\d+)?")


class TracingTree(LinuxTree):
    suffix = "-tracing"

    def _driver_files(self) -> dict[Path, bytes]:
        return {Path("Kbuild"): b""}

    def _wanted_settings(self) -> dict[str, str]:
        return {**super()._wanted_settings(), **settings((SHIPPED / "tracing.config").read_text())}


def cpio_entry(name: str, mode: int, contents: bytes) -> bytes:
    """In the format "newc", which Linux unpacks."""
    numbers = (1, mode, 0, 0, 1, 0, len(contents), 0, 0, 0, 0, len(name) + 1, 0)
    head = f"070701{''.join(f'{number:08x}' for number in numbers)}{name}\0".encode()
    return b"".join(part + bytes(-len(part) % 4) for part in (head, contents))


def build_initrd(folder: Path) -> Path:
    program, initrd = folder / "init", folder / "initrd"
    subprocess.run([CROSS_COMPILE + "gcc", "-O2", "-Wall", "-Wextra", "-Werror", "-static",
                    str(SHIPPED / "recorded.c"), "-o", str(program)], check=True)
    initrd.write_bytes(cpio_entry("init", 0o100755, program.read_bytes()) +
                       cpio_entry("TRAILER!!!", 0, b""))
    return initrd


def main() -> None:
    linux = TracingTree(find_archives(print)[0], print).build()
    with tempfile.TemporaryDirectory() as folder:
        initrd = build_initrd(Path(folder))
        for activity in "files", "sockets":
            output = console_of(Machine(
                cpus=HARTS, mem="256M", kernel=linux.image, extra=["-initrd", str(initrd)],
                bootargs=["console=ttyS0", "quiet", "panic=-1", f"activity={activity}"]))
            counts = re.search(r"# entries-in-buffer\S* (\d+)/(\d+)", output)
            events = ["".join(parts) + "\n" for parts in EVENT.findall(output)]
            if not counts or "hartbench: recorded" not in output or len(events) != int(counts[2]):
                raise BenchError(f"the trace of {activity} is not whole:\n{output[-2000:]}")
            heading = f"# Activity '{activity}' of recorded.c, on Linux {linux.release}\n"
            text = "".join([heading, *events]).encode()
            (SHIPPED / f"{activity}.xz").write_bytes(lzma.compress(text))
            print(f"{activity}.xz: {len(events):,} events")


if __name__ == "__main__":
    try:
        main()
    except BenchError as error:
        sys.exit(f"hartslab: {error}")
