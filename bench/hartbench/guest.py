"""Runs a guest program in our kernel and collects its `key=value` lines."""

from typing import Dict, List, Sequence

from hartslab.qemu import Machine, run

from hartbench import BenchError
from hartbench.suite import parse_records

TIMEOUT = 900


def guest_records(machine: Machine, commands: Sequence[str], tag: str) -> List[Dict[str, str]]:
    """Boots once, runs the commands in order, and gives the lines that start with `tag`."""
    result = run(machine, "\n".join(commands), timeout=TIMEOUT)
    records = parse_records(result.output, tag)
    if not result.ok or not records:
        tail = "\n".join(result.output.splitlines()[-10:])
        reason = f"no '{tag}' line was printed" if result.ok else result.reason
        raise BenchError(f"the guest failed: {reason}\n{tail}")
    return records
