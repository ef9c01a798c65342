"""The allocators on the simulated machine. Its figures are exact, so each case runs once."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Iterable, Iterator, List, Optional

from hartslab import simulate
from hartslab.bench import BenchError
from hartslab.bench.results.result_line import parse_lines, run_of
from hartslab.bench.results.table import CASE_KEYS, SIMULATED, Run
from hartslab.bench.suites.case import Case, doubling_to, usual, varied
from hartslab.bench.suites.kernel import with_limit
from hartslab.bench.suites.listing import Listing, parse_listing
from hartslab.bench.suites.suite import Session, Suite
from hartslab.cores import core_count
from hartslab.machine import MAX_HARTS

WORKLOADS = ("batch", "shuffle", "queue", "remote", "mixed")
NOT_DRAWN = ("queue",)  # it looks like batch, and four panels make one row
# What the active slab, the magazine and a node for each hart are each enough for.
STEPS_SHOWN_ON = (Case("batch", batch=4), Case("batch"), Case("shuffle", batch=4096))
PAIRS = 8192  # of each hart


def simulator(*arguments: object) -> str:
    words = list(map(str, arguments))
    done = subprocess.run(simulate.command(words), capture_output=True, text=True)
    if done.returncode != 0:
        raise BenchError(f"'hartslab simulate {' '.join(words)}' failed: {done.stderr.strip()}")
    return done.stdout


def shapes(listing: Listing) -> List[Case]:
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


def run_cases(session: Session, cases: Iterable[Case], pairs: int) -> List[Optional[Run]]:
    session.notes["simulated_costs"] = next(
        word for word in simulator("--help").split() if word.startswith("instruction="))
    sized = [replace(case, pairs=session.scaled(pairs)) for case in cases]
    session.progress(f"simulating {len(sized)} cases")
    pool = ThreadPoolExecutor(core_count())
    try:
        return list(pool.map(run_case, sized))
    finally:
        pool.shutdown(cancel_futures=True)


def rivals(listing: Listing) -> Iterator[Case]:
    """Also the step between `locked` and `pernode`: an active slab with no magazine."""
    workloads = {workload.name: workload for workload in listing.loops()}
    for case in dict.fromkeys([*shapes(listing), *STEPS_SHOWN_ON]):
        allocators = with_limit(listing.allocators_with("default"), workloads[case.workload])
        headline = "yes" if case in shapes(listing) and case.workload not in NOT_DRAWN else "no"
        yield from varied([case], alloc=allocators, labels=[{"headline": headline}])
        if case in STEPS_SHOWN_ON:
            yield replace(case, alloc="pernode", options="-M 0", labels={"headline": "no"})


def measure(session: Session) -> Iterator[Run]:
    listing = parse_listing(simulator("-L", "-m"))
    session.notes.update(listing.notes())
    cases = varied(rivals(listing), unit=[SIMULATED], harts=doubling_to(MAX_HARTS))
    return filter(None, run_cases(session, (c for c in cases if session.wants(c.keys())), PAIRS))


SUITES = [
    Suite("simulated", "1 to 32 simulated harts, at a cycle a nanosecond", measure,
          (*CASE_KEYS, "headline"), ["pairs_per_s"],
          ["per_pair", "transfers_per_1000", "false_transfers_per_1000", "peak_pages"]),
]
