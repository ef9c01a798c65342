"""The allocators on the simulated machine. Its figures are exact, so each case runs once."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Iterable, Iterator, Optional

from hartslab import simulate
from hartslab.bench.results.result_line import parse_lines, run_of
from hartslab.bench.results.table import CASE_KEYS, SIMULATED, Run
from hartslab.bench.suites.case import Case, doubling_to, usual, varied
from hartslab.bench.suites.kernel import with_limit
from hartslab.bench.suites.listing import Listing, parse_listing
from hartslab.bench.suites.processes import output_of
from hartslab.bench.suites.suite import Session, Suite
from hartslab.cores import core_count
from hartslab.machine import MAX_HARTS

WORKLOADS = ("batch", "shuffle", "queue", "remote", "mixed")
NOT_DRAWN = ("queue",)  # it looks like batch, and four panels make one row
# What the active slab, the magazine and a node for each hart are each enough for.
STEPS_SHOWN_ON = (Case("batch", batch=4), Case("batch"), Case("shuffle", batch=4096))
PAIRS = 8192  # of each hart


def simulator(*arguments: object) -> str:
    return output_of(*simulate.command(list(map(str, arguments))))


def shapes(listing: Listing) -> list[Case]:
    return [usual(workload) for workload in listing.loops()
            if workload.name in WORKLOADS or workload.has("extra")]


def run_case(case: Case) -> Optional[Run]:
    """None if the allocator cannot hold the case."""
    output = simulator("-m", "-k", "-w", case.workload, "-a", case.alloc, "-j", case.harts,
                       "-s", case.size, "-b", case.batch, "-n", case.pairs,
                       *case.options.split())
    for fields in parse_lines(output, "slabbench"):
        return {**run_of(fields), **case.labels}
    return None


def run_cases(session: Session, cases: Iterable[Case], pairs: int) -> list[Run]:
    session.notes["simulated_costs"] = next(
        word for word in simulator("--help").split() if word.startswith("instruction="))
    sized = [replace(case, pairs=session.scaled(pairs)) for case in cases]
    session.progress(f"simulating {len(sized)} cases")
    with ThreadPoolExecutor(core_count()) as pool:
        return [run for run in pool.map(run_case, sized) if run]


def rivals(listing: Listing) -> Iterator[Case]:
    """Also the step between `locked` and `pernode`: an active slab with no magazine."""
    workloads = {workload.name: workload for workload in listing.loops()}
    for case in dict.fromkeys([*shapes(listing), *STEPS_SHOWN_ON]):
        allocators = with_limit(listing.allocators_with("default"), workloads[case.workload])
        headline = "yes" if case in shapes(listing) and case.workload not in NOT_DRAWN else "no"
        yield from varied([case], alloc=allocators, labels=[{"headline": headline}])
        if case in STEPS_SHOWN_ON:
            yield replace(case, alloc="pernode", options="-M 0", labels={"headline": "no"})


def measure(session: Session) -> list[Run]:
    listing = parse_listing(simulator("-L", "-m"))
    session.notes.update(listing.notes())
    cases = varied(rivals(listing), unit=[SIMULATED], harts=doubling_to(MAX_HARTS))
    return run_cases(session, session.wanted(cases), PAIRS)


SUITES = [
    Suite("simulated", "1 to 32 simulated harts, at a cycle a nanosecond",
          ("pairs_per_s", "per_pair", "transfers_per_1000", "false_transfers_per_1000",
           "peak_pages"), measure=measure, keys=(*CASE_KEYS, "headline")),
]
