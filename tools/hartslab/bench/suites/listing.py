"""The allocators and workloads that a kernel has, as `slabbench -L -m` lists them."""

import functools
from typing import NamedTuple

from hartslab.bench import BenchError
from hartslab.bench.results.result_line import parse_lines
from hartslab.qemu import Guest, Machine


class Entry(NamedTuple):
    name: str
    flags: frozenset[str]
    help: str
    size: int  # a workload's defaults
    batch: int

    def has(self, *flags: str) -> bool:
        """Any of them."""
        return not self.flags.isdisjoint(flags)


class Listing(NamedTuple):
    allocators: list[Entry]
    workloads: list[Entry]

    def allocators_with(self, *flags: str) -> list[str]:
        return [allocator.name for allocator in self.allocators if allocator.has(*flags)]

    def loops(self, *flags: str) -> list[Entry]:
        """The workloads that loop on an allocator, or those of them that have one of the flags."""
        return [workload for workload in self.workloads
                if not workload.has("system-calls") and (not flags or workload.has(*flags))]

    def system_calls(self) -> list[Entry]:
        return [workload for workload in self.workloads if workload.has("system-calls")]

    def notes(self) -> dict[str, str]:
        """For a result file, from which the plots take their legends."""
        return {**{f"alloc {entry.name}": entry.help for entry in self.allocators},
                **{f"workload {entry.name}": entry.help for entry in self.workloads}}


def parse_listing(output: str) -> Listing:
    entries: dict[str, list[Entry]] = {"allocator": [], "workload": []}
    for fields in parse_lines(output, "slabbench-list"):
        entries[fields["kind"]].append(Entry(
            fields["name"], frozenset(fields["flags"].split(",")), fields["help"],
            int(fields.get("size", 0)), int(fields.get("batch", 0))))
    if not entries["workload"]:
        raise BenchError(f"no workload is listed in:\n{output[-2000:]}")
    return Listing(entries["allocator"], entries["workload"])


@functools.lru_cache(maxsize=None)
def kernel_listing() -> Listing:
    with Guest(Machine(cpus=1, debug=False)) as guest:
        return parse_listing(guest.command("slabbench -L -m"))
