"""Runs a guest for measuring, and collects its `key=value` lines."""

import contextlib
from typing import Iterator, Sequence

from hartslab.bench import BenchError
from hartslab.bench.results.result_line import parse_lines
from hartslab.cores import BOOT_HART, HartThreads
from hartslab.qemu import Guest, Machine

TIMEOUT = 900


@contextlib.contextmanager
def measuring_guest(machine: Machine, wait: bool = True) -> Iterator[Guest]:
    """A Guest whose harts stay on their host cores."""
    with Guest(machine, TIMEOUT, wait=wait) as guest:
        if not wait:
            guest.expect(BOOT_HART.pattern)  # by now the threads exist
        HartThreads(guest.process.pid, guest.output).place(busy=())
        yield guest


def command_outputs(machine: Machine, commands: Sequence[str]) -> list[str]:
    """Boots once, and runs the commands in order."""
    outputs = []
    with measuring_guest(machine) as guest:
        for command in commands:
            outputs.append(guest.command(command))
            if guest.status != 0:
                raise BenchError(f"'{command}' failed in the guest:\n{outputs[-1][-2000:]}")
    return outputs


def guest_lines(machine: Machine, commands: Sequence[str], tag: str) -> list[dict[str, str]]:
    """The lines that the commands print that start with `tag`."""
    lines = parse_lines("\n".join(command_outputs(machine, commands)), tag)
    if not lines:
        raise BenchError(f"the guest printed no '{tag}' line")
    return lines
