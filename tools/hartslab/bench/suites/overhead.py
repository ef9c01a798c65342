"""The bytes that each object allocator holds for a byte asked for, counted in the guest."""

from typing import Iterator

from hartslab.bench.results.table import Run
from hartslab.bench.suites.guest import guest_lines
from hartslab.bench.suites.suite import Session, Suite
from hartslab.machine import Machine

LIVE_KIB = (192, 4096)  # the first fits the bitmap slab's 100 pages at any size
SIZES_PER_COMMAND = 12


def object_sizes() -> list[int]:
    """Each power of two from 8 bytes to 16 KiB, the size just past it, and two between."""
    sizes = {16384}
    for power in (8 << shift for shift in range(11)):
        sizes |= {power, power + 1, power * 13 // 10, power * 16 // 10}
    return sorted(sizes)


def measure(session: Session) -> Iterator[Run]:
    sizes = object_sizes()[::8] if session.quick else object_sizes()
    groups = [sizes[at:at + SIZES_PER_COMMAND] for at in range(0, len(sizes), SIZES_PER_COMMAND)]
    commands = [
        f"overhead -m -k {kib} {' '.join(map(str, group))}" for kib in LIVE_KIB for group in groups
    ]
    session.notes["harts"] = str(session.cpus)
    session.progress(f"{len(sizes)} sizes")
    machine = Machine(cpus=session.cpus, mem="512M", debug=False)
    for fields in guest_lines(machine, commands, "overhead"):
        yield {**fields, "held_per_asked": int(fields["held"]) / int(fields["asked"])}


SUITES = [
    Suite("overhead", "bytes held for each byte asked for, against object size",
          ["held_per_asked"], measure=measure, keys=("alloc", "live_kib", "size")),
]
