"""The allocators on the simulated machine. Its figures are exact, so each case runs once."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Iterable, Iterator, List, Optional

from hartslab import simulate
from hartslab.bench import BenchError
from hartslab.bench.results.result_line import parse_lines
from hartslab.bench.results.table import SIMULATED, Sample
from hartslab.bench.suites.case import CASE_KEYS, Case, sample_of, usual
from hartslab.bench.suites.kernel import doubling_to, varied
from hartslab.bench.suites.listing import Listing, parse_listing
from hartslab.bench.suites.suite import Session, Suite
from hartslab.cores import core_count
from hartslab.machine import MAX_HARTS

WORKLOADS = ("batch", "shuffle", "queue", "remote", "mixed")
NOT_DRAWN = ("queue",)  # it looks like batch, and four panels make one row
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


def run_case(case: Case) -> Optional[Sample]:
    """None if the allocator cannot hold the case."""
    output = simulator("-m", "-k", "-w", case.workload, "-a", case.alloc, "-j", case.harts,
                       "-s", case.size, "-b", case.batch, "-n", case.pairs)
    for record in parse_lines(output, "slabbench"):
        return {**sample_of(record, SIMULATED),
                "headline": "no" if case.workload in NOT_DRAWN else "yes",
                **{f"{key}_per_1000": int(record[key]) * 1000 / int(record["pairs"])
                   for key in ("transfers", "false_transfers")}}
    return None


def run_cases(session: Session, cases: Iterable[Case], pairs: int) -> List[Optional[Sample]]:
    session.notes["simulated_costs"] = next(
        word for word in simulator("--help").split() if word.startswith("instruction="))
    sized = [replace(case, pairs=session.scaled(pairs)) for case in cases]
    session.progress(f"simulating {len(sized)} cases")
    pool = ThreadPoolExecutor(core_count())
    try:
        return list(pool.map(run_case, sized))
    finally:
        pool.shutdown(cancel_futures=True)


def measure(session: Session) -> Iterator[Sample]:
    listing = parse_listing(simulator("-L", "-m"))
    session.notes.update(listing.notes())
    cases = varied(shapes(listing), unit=[SIMULATED], harts=doubling_to(MAX_HARTS),
                   alloc=listing.allocators_with("default"))
    return filter(None, run_cases(session, (c for c in cases if session.wants(c.keys())), PAIRS))


SUITES = [
    Suite("simulated", "1 to 32 simulated harts, at a cycle a nanosecond", measure,
          (*CASE_KEYS, "headline"), ["pairs_per_s"],
          ["per_pair", "transfers_per_1000", "false_transfers_per_1000", "peak_pages"]),
]
