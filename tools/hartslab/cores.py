"""Gives QEMU's harts host cores of their own.

Left alone, the host can keep two busy harts on one core for the whole of a short run, while
another core idles. Only a Linux host lets us choose; elsewhere nothing happens.
"""
from __future__ import annotations

import contextlib
import os
import re
import threading
from pathlib import Path
from typing import Callable, Collection, Iterator, Sequence

BOOT_HART = re.compile(r"Boot HART ID *: (\d+)\s")  # in OpenSBI's banner
LOOK_SECONDS = 0.02


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def can_pin() -> bool:
    return (all(hasattr(os, name) for name in ("sched_getaffinity", "sched_setaffinity"))
            and Path("/proc/self/task").is_dir())


def contents_of(path: Path) -> str:
    """Empty for the file of a thread that has ended."""
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def part_of(whole: Sequence[int], number: int, parts: int) -> Sequence[int]:
    return whole[len(whole) * number // parts:len(whole) * (number + 1) // parts]


def shares_of_host(count: int) -> list[Sequence[int]]:
    """Our cores in `count` parts. A physical core's threads stay together where they can."""
    def siblings(core: int) -> str:
        return contents_of(Path(f"/sys/devices/system/cpu/cpu{core}/topology/thread_siblings"))

    cores = sorted(os.sched_getaffinity(0), key=lambda core: (siblings(core), core))
    return [part_of(cores, number, count) for number in range(count)]


def places(harts: int, shares: int, busy: Collection[int]) -> list[int]:
    """The share for each hart: dealt out in turn, and then evened out among the busy ones."""
    place = [hart % shares for hart in range(harts)]
    while True:
        crowds = [[hart for hart in busy if place[hart] == share] for share in range(shares)]
        fullest, emptiest = max(crowds, key=len), min(crowds, key=len)
        if len(fullest) - len(emptiest) < 2:
            return place
        place[max(fullest)] = crowds.index(emptiest)


class HartThreads:
    """A QEMU's hart threads in the guest's order, in which the boot hart is 0."""

    def __init__(self, pid: int, console: str) -> None:
        boot = BOOT_HART.search(console)
        harts = {int(hart[1]): task for task in Path(f"/proc/{pid}/task").glob("*")
                 if can_pin() and (hart := re.match(r"CPU (\d+)/", contents_of(task / "comm")))}
        order = sorted(harts, key=lambda hart: (not boot or hart != int(boot[1]), hart))
        self.tasks = [harts[hart] for hart in order]
        self.shares = shares_of_host(min(len(harts), core_count())) if harts else []
        self._placed: list[int] = []

    def running(self) -> set[int]:
        return {hart for hart, task in enumerate(self.tasks)
                if contents_of(task / "stat").rpartition(")")[2].startswith(" R")}

    def place(self, busy: Collection[int]) -> None:
        wanted = places(len(self.tasks), len(self.shares), busy) if self.tasks else []
        if wanted != self._placed:
            for task, share in zip(self.tasks, wanted):
                with contextlib.suppress(OSError):  # the thread has ended
                    os.sched_setaffinity(int(task.name), self.shares[share])
            self._placed = wanted


@contextlib.contextmanager
def harts_kept_apart(pid: int, console: Callable[[], str]) -> Iterator[None]:
    """With more harts than cores, it takes a thread that watches which of them are busy."""
    done = threading.Event()

    def watch() -> None:
        while not BOOT_HART.search(console()):
            if done.wait(LOOK_SECONDS):
                return
        threads = HartThreads(pid, console())
        threads.place(busy=())
        before: set[int] = set()
        pause = LOOK_SECONDS * max(1, len(threads.tasks) // 8)
        while len(threads.tasks) > len(threads.shares) > 1 and not done.wait(pause):
            now = threads.running()
            threads.place(busy=now & before)
            before = now

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
