"""Our allocator on the host's real cores, beside the common mallocs."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Iterator

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.results.result_line import parse_lines, run_of
from hartslab.bench.results.table import Run
from hartslab.bench.suites.case import Case, doubling_to, usual, varied
from hartslab.bench.suites.kernel import HUGE_BATCH, SWEPT_BATCHES
from hartslab.bench.suites.listing import Listing, parse_listing
from hartslab.bench.suites.mallocs import racing_mallocs
from hartslab.bench.suites.processes import first_line, output_of, require_built
from hartslab.bench.suites.replays import replays
from hartslab.bench.suites.suite import Session, Suite
from hartslab.cores import core_count
from hartslab.machine import USUAL_HARTS

PROGRAM = paths.from_make("HARTSLAB_HOSTBENCH", paths.BUILD / "hostbench")
RUN_NS = 30_000_000
TRIAL_PAIRS = 1 << 17  # of all threads
MOST_THREADS = 16
SMALL_SIZE = 64

MALLOC = "malloc"  # hostbench's name for whichever is preloaded


def hostbench(program: Path, alloc: str, case: Case, library: str = "") -> Run:
    """A process for each run, so that its peak memory is that run's alone. `alloc` is the
    program's name for the case's allocator."""
    script = [case.script] if case.script else []
    output = output_of(program, alloc, case.workload, case.harts, case.size, case.batch, case.pairs,
                       *script, LD_PRELOAD=library)
    [fields] = parse_lines(output, "hostbench")
    if library and fields["malloc"] != os.path.basename(library):  # the loader only warns of that
        raise BenchError(f"cannot load {library}")
    return {**run_of(fields), "alloc": case.alloc, **case.labels}


def run_case(case: Case, mallocs: dict[str, str]) -> Run:
    library = mallocs.get(case.alloc, "")
    return hostbench(PROGRAM, MALLOC if library else case.alloc, case, library)


def calibrated(case: Case, mallocs: dict[str, str]) -> Case:
    """With pairs enough for RUN_NS: the slowest case takes hundreds of times the fastest's time.
    It takes two trials, since starting up is much of the first."""
    for length in RUN_NS // 4, RUN_NS:
        trial_ns = max(int(run_case(case, mallocs)["ns"]), 1)
        case = replace(case, pairs=max(case.pairs, case.pairs * length // trial_ns))
    return case


def thread_counts(session: Session) -> list[int]:
    """Up to the cores, and also far more threads than most hosts have cores."""
    if session.cpus != USUAL_HARTS:
        return doubling_to(session.cpus)
    return sorted({2, *doubling_to(min(core_count(), MOST_THREADS // 2)), MOST_THREADS})


def shapes(listing: Listing) -> Iterator[Case]:
    first, *others = listing.loops()
    yield from varied([usual(first)], batch=SWEPT_BATCHES)
    yield from varied([usual(first)], size=[SMALL_SIZE], batch=SWEPT_BATCHES[1::2])
    for workload in others:
        yield usual(workload)
        if workload.has("any-batch"):
            yield replace(usual(workload), size=SMALL_SIZE)
            yield replace(usual(workload), batch=HUGE_BATCH)  # more than a thread may keep


def measure(session: Session) -> Iterator[Run]:
    require_built(PROGRAM, "bench-host")
    listing = parse_listing(output_of(PROGRAM, "-L"))
    session.notes["host_compiler"] = first_line(os.environ.get("HOST_CC", "cc"), "--version")
    linked = [entry.name for entry in listing.allocators if entry.name != MALLOC]
    packing = [entry.name for entry in listing.loops("packing")]
    threads = thread_counts(session)
    loads = varied(shapes(listing), harts=threads)
    for replay in replays(session):
        loads += varied([replay.case], harts=[n for n in threads if n <= replay.script.harts])
    # On many threads, one round of these would outlast RUN_NS.
    long = [case for case in loads if case.workload in packing or case.batch == HUGE_BATCH]
    loads = [replace(case, pairs=session.scaled(TRIAL_PAIRS // case.harts))
             for case in loads if case.harts <= 2 or case not in long]
    with racing_mallocs(session) as mallocs:
        cases = session.wanted(varied(loads, alloc=[*linked, *mallocs]))
        cases = [case if session.quick else calibrated(case, mallocs) for case in cases]
        for case in session.interleave(cases):
            yield run_case(case, mallocs)


SUITES = [
    Suite("host", "on the host, against glibc, jemalloc, mimalloc and tcmalloc",
          ("pairs_per_s", "per_pair", "peak_kib", "packing"), measure=measure),
]
