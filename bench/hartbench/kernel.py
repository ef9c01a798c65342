"""The suites that race the allocators inside our kernel."""

import os
import time
from pathlib import Path
from typing import Iterator, List

from hartslab.machine import POLICIES, Machine
from hartslab.qemu import Guest

from hartbench import BenchError
from hartbench.slabbench import CASE_KEYS, LOOPS, SYSTEM_CALLS, Case, counted, timed, usual_batch
from hartbench.suite import Session, Suite
from hartbench.table import Sample

HART_COUNTS = (1, 2, 3, 4)
MAGAZINES = (0, 1, 2, 4, 8, 16, 32, 64, 128)
FEATURES = {"none": "", "random": "-f random", "encode": "-f encode",
            "random+encode": "-f random,encode", "debug": "-f debug"}
PERCENTILES = ("p50", "p99", "p999", "max")
IDLE_SECONDS = 2


def allocators_for(size: int, batch: int) -> List[str]:
    """Those that can hold the batch. A bitmap class has at most 100 pages."""
    page = ["page"] if size <= 4096 else []
    bitmap = ["bitmap"] if size <= 2048 and size * batch <= 50 * 4096 else []
    return [*POLICIES, *page, *bitmap]


def scaling(session: Session) -> Iterator[Sample]:
    allocators = {"batch": allocators_for(504, 16) + ["percpu-call"]}
    return timed(session, [
        Case(workload, alloc, harts, batch=usual_batch(workload))
        for workload in LOOPS for harts in HART_COUNTS
        for alloc in allocators.get(workload, [*POLICIES, "page"])], milliseconds=80)


def system_calls(session: Session) -> Iterator[Sample]:
    yield from counted(session, [Case(workload, alloc, batch=1) for workload in SYSTEM_CALLS
                                 for alloc in POLICIES], pairs=1024)
    yield from timed(session, [Case(workload, alloc, harts, batch=1) for workload in SYSTEM_CALLS
                               for harts in HART_COUNTS for alloc in POLICIES], milliseconds=100)


def both_ways(session: Session, cases: List[Case]) -> Iterator[Sample]:
    yield from counted(session, cases)
    yield from timed(session, cases, milliseconds=30)


def batch_sizes(session: Session) -> Iterator[Sample]:
    return both_ways(session, [Case("batch", alloc, batch=batch)
                               for batch in (1, 4, 16, 64, 256, 1024, 4096)
                               for alloc in allocators_for(504, batch)])


def object_sizes(session: Session) -> Iterator[Sample]:
    return both_ways(session, [Case("batch", alloc, size=size)
                               for size in (8, 32, 128, 504, 2048, 4096, 16384)
                               for alloc in allocators_for(size, 16)])


def ablation(session: Session) -> Iterator[Sample]:
    layers = [("node", "none", "locked", "")]
    layers += [("magazine" if size else "active", str(size), "percpu", f"-M {size}")
               for size in MAGAZINES]
    layers += [("magazine", "default", "percpu", "")]

    def cases(harts: int) -> List[Case]:
        return [Case(workload, alloc, harts, batch=usual_batch(workload), options=options,
                     labels={"layers": name, "magazine": magazine})
                for workload in LOOPS for name, magazine, alloc, options in layers]

    yield from counted(session, cases(1))
    yield from timed(session, cases(4), milliseconds=40)


def features(session: Session) -> Iterator[Sample]:
    return both_ways(session, [
        Case(workload, batch=batch, options=options, labels={"features": name})
        for workload, batch in (("batch", 16), ("batch", 4096), ("mixed", 16))
        for name, options in FEATURES.items()])


def latency(session: Session) -> Iterator[Sample]:
    def cases(harts: int) -> List[Case]:
        return [Case("batch", alloc, harts, batch=batch, pairs=session.scaled(1 << 16),
                     options="-l") for batch in (16, 4096) for alloc in POLICIES]

    for sample in (*counted(session, cases(1)), *timed(session, cases(1) + cases(4))):
        for call in "alloc", "free":
            yield {**sample, "call": call, **{p: sample[f"{call}_{p}"] for p in PERCENTILES}}


def remote_memory(session: Session) -> Iterator[Sample]:
    return timed(session, [
        Case("remote", harts=harts, batch=usual_batch("remote"),
             pairs=length * session.scaled(1 << 17), labels={"length": length})
        for harts in (2, 4) for length in (1, 10)])


def cpu_seconds(pid: int) -> float:
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError as error:
        raise BenchError(f"cannot read QEMU's CPU time: {error}") from error
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")  # user and system


def boot(session: Session) -> Iterator[Sample]:
    idle = 0.2 if session.quick else IDLE_SECONDS
    for harts in session.interleave([4]):
        start = time.monotonic()
        with Guest(Machine(cpus=harts)) as guest:
            booted, used = time.monotonic(), cpu_seconds(guest.process.pid)
            time.sleep(idle)
            yield {"harts": harts, "boot_seconds": booted - start,
                   "idle_cpu_percent": (cpu_seconds(guest.process.pid) - used) * 100 / idle}


COSTS = ("per_pair", "locks_per_1000", "peak_pages")
CONTENTION = (*COSTS, "contended_per_1000", "contended_percent", "spins_per_1000")

SUITES = [
    Suite("scaling", "throughput and lock contention on 1 to 4 harts", scaling, CASE_KEYS,
          ["pairs_per_s"], CONTENTION),
    Suite("syscalls", "open, pipe and fork on the kernel's own caches", system_calls, CASE_KEYS,
          ["pairs_per_s"], CONTENTION),
    Suite("batch", "cost against batch size", batch_sizes, CASE_KEYS, (), COSTS),
    Suite("size", "cost against object size", object_sizes, CASE_KEYS, (), COSTS),
    Suite("ablation", "the node alone, with an active slab, and with magazines of each size",
          ablation, (*CASE_KEYS, "layers", "magazine"), (), COSTS),
    Suite("features", "cost of random order, encoded links and debug checks", features,
          (*CASE_KEYS, "features"), (), COSTS),
    Suite("latency", "percentiles of single calls", latency, (*CASE_KEYS, "call"), (),
          (*PERCENTILES, "clock")),
    Suite("remote", "peak pages of remote, at one and ten times the pairs", remote_memory,
          (*CASE_KEYS, "length"), (), ["peak_pages"]),
    Suite("boot", "time to the prompt, and host CPU used when idle", boot, ["harts"], (),
          ["boot_seconds", "idle_cpu_percent"]),
]
