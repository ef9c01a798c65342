"""How far the simulated machine agrees with 1 and 2 real cores.

A row is one ratio of two speeds, both simulated and measured. The real cores run our kernel under
QEMU, which has every allocator, and hostbench natively, which has percpu and locked.
"""

import itertools
import statistics
import subprocess
from dataclasses import replace
from typing import Dict, Iterable, Iterator, List, Optional, Tuple

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.results import line_time
from hartslab.bench.results.result_line import parse_lines, run_of
from hartslab.bench.results.summary import Summary
from hartslab.bench.results.table import CASE_KEYS, Run, figure
from hartslab.bench.suites import simulated
from hartslab.bench.suites.case import Case, varied
from hartslab.bench.suites.listing import kernel_listing
from hartslab.bench.suites.suite import Session, Suite
from hartslab.cores import core_count

HOSTBENCH = paths.BUILD / "hostbench-locked"
NATIVE_NAMES = {"percpu": "cache", "locked": "locked"}
NATIVE_PAIRS = {"percpu": 1 << 22, "locked": 1 << 18}  # of each thread: tens of milliseconds
SIMULATED_PAIRS = 32768

Point = Tuple[str, str, int]  # a workload, an allocator and a count of harts
Speeds = Dict[Point, float]


def plan(session: Session) -> List[Case]:
    if core_count() < 2:
        raise BenchError("the validation needs a host with two cores")
    listing = kernel_listing()
    return list(varied(simulated.shapes(listing), harts=[1, 2],
                       alloc=[*listing.allocators_with("default"), "page", "bitmap"]))


def run_natively(case: Case) -> Run:
    words = [HOSTBENCH, NATIVE_NAMES[case.alloc], case.workload, case.harts, case.size, case.batch,
             case.pairs]
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True)
    if done.returncode != 0:
        raise BenchError(f"{HOSTBENCH} failed on {case.workload}: {done.stderr.strip()}")
    [fields] = parse_lines(done.stdout, "hostbench")
    return {**run_of(fields), "alloc": case.alloc}


def median_speeds(runs: Iterable[Optional[Run]]) -> Speeds:
    """Of the runs with the cores at their commonest distance, where a case has any."""
    summary = Summary(CASE_KEYS, ["pairs_per_s"], [])
    for run in filter(None, runs):
        summary.add(run)
    rows = line_time.under_like_conditions(summary.table({}).rows, CASE_KEYS)
    return {(row["workload"], row["alloc"], int(row["harts"])): figure(row, "pairs_per_s").median
            for row in rows}


def ratios(real: str, measured: Speeds, modelled: Speeds, repeats: int) -> Iterator[Run]:
    """Of every two allocators on the same harts, and of each on two harts and on one."""
    for a, b in itertools.combinations([point for point in modelled if point in measured], 2):
        if a[0] != b[0] or (a[1] != b[1] and a[2] != b[2]):
            continue
        if a[1] == b[1]:
            a, b, name = b, a, f"{a[1]} on {b[2]} over {a[2]}"
        else:
            name = f"{a[1]} over {b[1]} on {a[2]}"
        model, truth = modelled[a] / modelled[b], measured[a] / measured[b]
        yield {"real": real, "workload": a[0], "ratio": name, "simulated": model, "measured": truth,
               "same_order": int((model > 1) == (truth > 1)), "repeats": repeats,
               "off_by": max(model / truth, truth / model)}


def verdict(rows: List[Run]) -> str:
    def named(row: Run) -> str:
        return (f"{row['workload']}, {row['ratio']} (simulated {row['simulated']:.2f}, "
                f"measured {row['measured']:.2f})")

    wrong = [row for row in rows if not row["same_order"]]
    return (f"the order is right in {len(rows) - len(wrong)} of {len(rows)} ratios. The median "
            f"ratio is off by {statistics.median(float(row['off_by']) for row in rows):.2f} times. "
            f"Furthest off: {named(max(rows, key=lambda row: float(row['off_by'])))}. "
            f"Wrong order: {'; '.join(map(named, wrong)) or 'none'}.")


def measure(session: Session) -> Iterator[Run]:
    if not HOSTBENCH.is_file():
        raise BenchError(f"{HOSTBENCH} is not there; `make bench-validation` builds it")
    cases = [case for case in plan(session) if session.wants(case.keys())]
    native = [replace(case, pairs=session.scaled(NATIVE_PAIRS[case.alloc]))
              for case in cases if case.alloc in NATIVE_NAMES]
    measured = {"qemu": median_speeds(session.runs),
                "native": median_speeds(map(run_natively, session.interleave(native)))}
    modelled = median_speeds(simulated.run_cases(session, cases, SIMULATED_PAIRS))
    for real, speeds in measured.items():
        rows = list(ratios(real, speeds, modelled, session.repeats))
        if rows:
            session.notes[f"against {real}"] = text = verdict(rows)
            session.progress(f"against {real}, {text}")
        yield from rows


SUITES = [
    Suite("validation", "the simulated machine against 1 and 2 real cores", measure,
          ("real", "workload", "ratio"), ["simulated", "measured", "same_order"], ["off_by"], plan),
]
