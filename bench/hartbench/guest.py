"""Runs a guest for measuring, and collects its `key=value` lines."""

import contextlib
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Dict, Iterator, List, Sequence

from hartslab.qemu import Guest, Machine

from hartbench import BenchError
from hartbench.suite import parse_records

TIMEOUT = 900
NAME_THREADS = ("-name", "hartslab,debug-threads=on")
BOOT_HART = r"Boot HART ID *: (\d+)\s"  # in OpenSBI's banner


def pin_harts(pid: int, boot_hart: int) -> None:
    """Deals QEMU's hart threads out over the host's cores. Left alone, the host can keep two of
    them on one core for the whole of a short run. Only a Linux host has these files.

    The order is the guest's: both kernels number the boot hart 0, whichever the firmware chose."""
    for task in Path(f"/proc/{pid}/task").glob("*"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # a thread has ended
            hart = re.match(r"CPU (\d+)/", (task / "comm").read_text())
            if hart:
                cores = sorted(os.sched_getaffinity(0))
                hardware = int(hart[1])
                number = 0 if hardware == boot_hart else hardware + (hardware < boot_hart)
                os.sched_setaffinity(int(task.name), [cores[number % len(cores)]])


@contextlib.contextmanager
def measuring_guest(machine: Machine, wait: bool = True) -> Iterator[Guest]:
    """A Guest whose harts stay on their host cores."""
    with Guest(replace(machine, extra=(*machine.extra, *NAME_THREADS)), TIMEOUT,
               wait=wait) as guest:
        if not wait:
            guest.expect(BOOT_HART)  # by now the threads exist
        boot_hart = re.search(BOOT_HART, guest.output)
        pin_harts(guest.process.pid, int(boot_hart[1]) if boot_hart else 0)
        yield guest


def guest_records(machine: Machine, commands: Sequence[str], tag: str) -> List[Dict[str, str]]:
    """Boots once, runs the commands in order, and gives the lines that start with `tag`."""
    with measuring_guest(machine) as guest:
        for command in commands:
            output = guest.command(command)
            if guest.status != 0:
                raise BenchError(f"'{command}' failed in the guest:\n{output[-2000:]}")
        records = parse_records(guest.output, tag)
    if not records:
        raise BenchError(f"the guest printed no '{tag}' line")
    return records
