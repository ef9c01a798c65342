"""Our allocator on the host's real cores, beside the common mallocs."""

import os
import subprocess
from dataclasses import replace
from typing import Dict, Iterator, List

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.results.result_line import parse_lines, run_of
from hartslab.bench.results.table import CASE_KEYS, Run
from hartslab.bench.suites.case import Case, doubling_to, usual, varied
from hartslab.bench.suites.kernel import SWEPT_BATCHES
from hartslab.bench.suites.listing import Listing, parse_listing
from hartslab.bench.suites.mallocs import racing_mallocs
from hartslab.bench.suites.provenance import first_line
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


def hostbench(*arguments: object, library: str = "") -> str:
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True,
                          env={**os.environ, "LD_PRELOAD": library})
    if done.returncode != 0:
        raise BenchError(f"'hostbench {' '.join(map(str, arguments))}' failed "
                         f"({library or 'no preload'}): {done.stderr.strip()}")
    return done.stdout


def run_case(case: Case, mallocs: Dict[str, str]) -> Run:
    """A process for each run, so that its peak memory is that run's alone."""
    library = mallocs.get(case.alloc, "")
    output = hostbench(MALLOC if library else case.alloc, case.workload, case.harts, case.size,
                       case.batch, case.pairs, *filter(None, [case.script]), library=library)
    [fields] = parse_lines(output, "hostbench")
    if library and fields["malloc"] != os.path.basename(library):  # the loader only warns of that
        raise BenchError(f"cannot load {library}")
    return {**run_of(fields), "alloc": case.alloc, **case.labels}


def calibrated(case: Case, mallocs: Dict[str, str]) -> Case:
    """With pairs enough for RUN_NS: the slowest case takes hundreds of times the fastest's time.
    It takes two trials, since starting up is much of the first."""
    for length in RUN_NS // 4, RUN_NS:
        trial_ns = max(int(run_case(case, mallocs)["ns"]), 1)
        case = replace(case, pairs=max(case.pairs, case.pairs * length // trial_ns))
    return case


def thread_counts(session: Session) -> List[int]:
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


def measure(session: Session) -> Iterator[Run]:
    if not PROGRAM.is_file():
        raise BenchError(f"{PROGRAM} is not there; `make bench-host` in a checkout builds it")
    listing = parse_listing(hostbench("-L"))
    session.notes["host_compiler"] = first_line(os.environ.get("HOST_CC", "cc"), "--version")
    linked = [entry.name for entry in listing.allocators if entry.name != MALLOC]
    long = [entry.name for entry in listing.loops("packing")]  # one round outlasts RUN_NS
    threads = thread_counts(session)
    loads = varied(shapes(listing), harts=threads)
    for replay in replays(session):
        loads += varied([replay.case], harts=[n for n in threads if n <= replay.script.harts])
    with racing_mallocs(session) as mallocs:
        cases = [replace(case, pairs=session.scaled(TRIAL_PAIRS // case.harts))
                 for case in varied(loads, alloc=[*linked, *mallocs])
                 if session.wants(case.keys()) and (case.harts <= 2 or case.workload not in long)]
        cases = [case if session.quick else calibrated(case, mallocs) for case in cases]
        for case in session.interleave(cases):
            yield run_case(case, mallocs)


SUITES = [
    Suite("host", "on the host, against glibc, jemalloc, mimalloc and tcmalloc", measure,
          CASE_KEYS, ["pairs_per_s"], ["per_pair", "peak_kib", "packing"]),
]
