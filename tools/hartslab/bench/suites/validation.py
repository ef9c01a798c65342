"""How far the simulated machine agrees with 1 and 2 real cores.

A row is one ratio of two speeds, both simulated and measured. The real cores run our kernel under
QEMU, which has every allocator, and hostbench natively, which has percpu and locked.
"""

import itertools
import statistics
from dataclasses import replace
from typing import Iterable, Iterator, NamedTuple

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.results import line_time
from hartslab.bench.results.summary import Summary
from hartslab.bench.results.table import CASE_KEYS, Run, median
from hartslab.bench.suites import simulated
from hartslab.bench.suites.case import Case, varied
from hartslab.bench.suites.host import hostbench
from hartslab.bench.suites.listing import kernel_listing
from hartslab.bench.suites.processes import require_built
from hartslab.bench.suites.suite import Session, Suite
from hartslab.cores import core_count

HOSTBENCH = paths.BUILD / "hostbench-locked"
NATIVE_NAMES = {"percpu": "cache", "locked": "locked"}
NATIVE_PAIRS = {"percpu": 1 << 22, "locked": 1 << 18}  # of each thread: tens of milliseconds
SIMULATED_PAIRS = 32768


class Point(NamedTuple):
    workload: str
    alloc: str
    harts: int


Speeds = dict[Point, float]


def plan(session: Session) -> list[Case]:
    if core_count() < 2:
        raise BenchError("the validation needs a host with two cores")
    listing = kernel_listing()
    return varied(simulated.shapes(listing), harts=[1, 2],
                  alloc=[*listing.allocators_with("default"), "page", "bitmap"])


def median_speeds(runs: Iterable[Run]) -> Speeds:
    """Of the runs with the cores at their commonest distance, where a case has any."""
    table = Summary(CASE_KEYS, ["pairs_per_s"], runs).table({})
    rows = line_time.under_like_conditions(table.rows, CASE_KEYS)
    return {Point(row["workload"], row["alloc"], int(row["harts"])): median(row, "pairs_per_s")
            for row in rows}


def ratios(real: str, measured: Speeds, modelled: Speeds, repeats: int) -> Iterator[Run]:
    """Of every two allocators on the same harts, and of each on two harts and on one."""
    for a, b in itertools.combinations([point for point in modelled if point in measured], 2):
        if (a.workload, a.harts) == (b.workload, b.harts):
            name = f"{a.alloc} over {b.alloc} on {a.harts}"
        elif (a.workload, a.alloc) == (b.workload, b.alloc):
            a, b = b, a
            name = f"{a.alloc} on {a.harts} over {b.harts}"
        else:
            continue
        model, truth = modelled[a] / modelled[b], measured[a] / measured[b]
        yield {"real": real, "workload": a.workload, "ratio": name, "simulated": model,
               "measured": truth, "same_order": int((model > 1) == (truth > 1)), "repeats": repeats,
               "off_by": max(model / truth, truth / model)}


def verdict(rows: list[Run]) -> str:
    def named(row: Run) -> str:
        return (f"{row['workload']}, {row['ratio']} (simulated {row['simulated']:.2f}, "
                f"measured {row['measured']:.2f})")

    wrong = [row for row in rows if not row["same_order"]]
    return (f"the order is right in {len(rows) - len(wrong)} of {len(rows)} ratios. The median "
            f"ratio is off by {statistics.median(float(row['off_by']) for row in rows):.2f} times. "
            f"Furthest off: {named(max(rows, key=lambda row: float(row['off_by'])))}. "
            f"Wrong order: {'; '.join(map(named, wrong)) or 'none'}.")


def measure(session: Session) -> Iterator[Run]:
    require_built(HOSTBENCH, "bench-validation")
    cases = session.wanted(plan(session))
    native = [replace(case, pairs=session.scaled(NATIVE_PAIRS[case.alloc]))
              for case in cases if case.alloc in NATIVE_NAMES]
    native_runs = [hostbench(HOSTBENCH, NATIVE_NAMES[case.alloc], case)
                   for case in session.interleave(native)]
    measured = {"qemu": median_speeds(session.runs), "native": median_speeds(native_runs)}
    modelled = median_speeds(simulated.run_cases(session, cases, SIMULATED_PAIRS))
    for real, speeds in measured.items():
        rows = list(ratios(real, speeds, modelled, session.repeats))
        if rows:
            session.notes[f"against {real}"] = text = verdict(rows)
            session.progress(f"against {real}, {text}")
        yield from rows


SUITES = [
    Suite("validation", "the simulated machine against 1 and 2 real cores",
          ("simulated", "measured", "same_order", "off_by"), plan, measure=measure,
          keys=("real", "workload", "ratio")),
]
