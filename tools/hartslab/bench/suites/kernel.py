"""The suites that race the allocators inside our kernel. Most are a plan: a list of cases, made
from whichever allocators and workloads the kernel has."""

from dataclasses import replace
from typing import Iterator, Sequence

from hartslab.bench.results.console import for_each_call
from hartslab.bench.results.table import CASE_KEYS, INSTRUCTIONS, NS, PERCENTILES, Run
from hartslab.bench.suites.case import Case, doubling_to, usual, varied
from hartslab.bench.suites.listing import Entry, kernel_listing
from hartslab.bench.suites.suite import Session, Suite
from hartslab.machine import MAX_HARTS, USUAL_HARTS

SWEPT_SIZES = (64, 504, 1024)
SWEPT_BATCHES = (1, 16, 128, 4096)
SWEPT_HARTS = 8
HUGE_BATCH = 65536
PACKED_SIZES = (16, 64, 128, 504, 1024, 2048)
MAGAZINES = (0, 1, 2, 4, 8, 16, 32, 64, 128)
FEATURES = ("", "-f random", "-f encode", "-f random,encode", "-f debug")


def hart_counts(most: int) -> list[int]:
    return sorted({*doubling_to(most), min(3, most)})


def both_ways(cases: Sequence[Case]) -> list[Case]:
    return varied(cases, unit=[INSTRUCTIONS]) + varied(cases, unit=[NS])


def first_workload() -> Case:
    """What `slabbench -m` runs: the easy case."""
    return usual(kernel_listing().loops()[0])


def swept_cases() -> list[Case]:
    """Each workload that takes any batch, at each of several sizes and batches."""
    return varied(map(usual, kernel_listing().loops("any-batch")), size=SWEPT_SIZES,
                  batch=SWEPT_BATCHES)


def rivals() -> list[str]:
    """Those of a plain `slabbench`, with what KERNEL_EXTRA has added."""
    return kernel_listing().allocators_with("default", "extra")


def with_limit(allocators: Sequence[str], workload: Entry) -> list[str]:
    """`none` is right only where objects are freed in an order that it can foresee."""
    return [*allocators, "none"] if workload.has("in-order") else list(allocators)


def scaling(session: Session) -> Iterator[Case]:
    """`headline` marks what a plain `slabbench` shows. The other allocators run the easy case."""
    listing = kernel_listing()
    for workload in listing.loops():
        if workload.has("packing"):
            continue
        allocators = shown = with_limit(rivals(), workload)
        if usual(workload) == first_workload():
            allocators = [entry.name for entry in listing.allocators]
        for case in varied([usual(workload)], harts=hart_counts(session.cpus), alloc=allocators):
            headline = workload.has("default", "extra") and case.alloc in shown
            yield replace(case, labels={"headline": "yes" if headline else "no"})


def held(session: Session) -> list[Case]:
    listing = kernel_listing()
    most = MAX_HARTS if session.cpus == USUAL_HARTS else session.cpus
    counts = [1, most] if session.quick else doubling_to(most)
    shown = listing.loops("default", "extra", "hand-over")
    cases = varied(map(usual, shown), alloc=rivals())
    if not session.quick:
        cases += [usual(entry) for entry in listing.loops("any-batch") if entry not in shown]
    # The meter makes each lock slow to run, and a baseline's figures are steady from the start.
    cases = [case if case.alloc == "percpu" else replace(case, pairs=session.scaled(1 << 14))
             for case in cases]
    return varied(cases, options=["-H"], unit=[INSTRUCTIONS], harts=counts)


def sweep(session: Session) -> list[Case]:
    listing = kernel_listing()
    swept = swept_cases()[::5] if session.quick else swept_cases()
    others = [usual(workload) for workload in listing.loops()
              if not workload.has("any-batch", "packing")]
    cases = varied([first_workload(), *swept, *others], unit=[INSTRUCTIONS], options=["-H"])
    most = SWEPT_HARTS if session.cpus == USUAL_HARTS else session.cpus
    huge = Case("shuffle", batch=session.scaled(HUGE_BATCH), unit=INSTRUCTIONS, options="-H")
    return [*varied(cases, harts=[1, most]), huge,
            *varied(cases, alloc=listing.allocators_with("called"))]


def packing(session: Session) -> list[Case]:
    """One round of each workload, on a new cache."""
    listing = kernel_listing()
    return varied(map(usual, listing.loops("packing")), unit=[INSTRUCTIONS], pairs=[1],
                  size=PACKED_SIZES[1:3] if session.quick else PACKED_SIZES,
                  alloc=rivals())


def system_calls(session: Session) -> list[Case]:
    listing = kernel_listing()
    cases = varied(map(usual, listing.system_calls()), harts=hart_counts(session.cpus),
                   alloc=listing.allocators_with("system-calls"))
    return cases + varied([case for case in cases if case.harts == 1], unit=[INSTRUCTIONS],
                          pairs=[session.scaled(1024)])


def batch_sizes(session: Session) -> list[Case]:
    batches = (1, 16, 4096) if session.quick else (1, 4, 16, 64, 256, 1024, 4096)
    return varied(map(usual, kernel_listing().loops("any-batch")), unit=[INSTRUCTIONS],
                  batch=batches, alloc=[*rivals(), "page"])


def object_sizes(session: Session) -> list[Case]:
    return varied([first_workload()], unit=[INSTRUCTIONS],
                  size=(8, 32, 128, 504, 2048, 4096, 16384), alloc=[*rivals(), "page"])


def magazine_sizes(session: Session) -> list[Case]:
    """A batch that fits in a slab, and one that needs several."""
    cases = varied([first_workload()], unit=[INSTRUCTIONS], batch=(4, 48))
    sizes = MAGAZINES[::4] if session.quick else MAGAZINES
    return (varied(cases, alloc=["percpu", "pernode"], options=[f"-M {size}" for size in sizes])
            + varied(cases, alloc=["locked"]))


def features(session: Session) -> list[Case]:
    cases = varied([first_workload()], batch=(16, 4096))
    cases += map(usual, kernel_listing().loops("hand-over"))
    return both_ways(varied(cases, options=FEATURES))


def latency(session: Session) -> list[Case]:
    cases = varied([first_workload()], options=["-l"], pairs=[session.scaled(1 << 16)],
                   batch=(16, 4096), alloc=kernel_listing().allocators_with("timed"))
    return both_ways(cases) + varied(cases, harts=[session.cpus])


def both_calls(session: Session) -> Iterator[Run]:
    for run in session.runs:
        yield from for_each_call(run)


def two_nodes(session: Session) -> list[Case]:
    workloads = kernel_listing().loops("default") if session.quick else kernel_listing().loops()
    return varied(map(usual, workloads), unit=[INSTRUCTIONS], nodes=[1, 2],
                  harts=[max(2, session.cpus)])


def beside_one_node(session: Session) -> Iterator[Run]:
    """Only a run on several nodes has its objects audited."""
    one = {run["workload"]: float(run["per_pair"])
           for run in session.runs if "audited" not in run}
    for run in session.runs:
        if "audited" in run and run["workload"] in one:
            yield {**run, "more_per_pair": float(run["per_pair"]) - one[run["workload"]]}


COSTS = ("per_pair", "locks_per_1000", "peak_pages")
CONTENTION = ("pairs_per_s", *COSTS, "contended_per_1000", "contended_percent", "spins_per_1000",
              "page_locks_per_1000")
SHARING = ("held", *COSTS, "page_locks_per_1000")

SUITES = [
    Suite("scaling", "throughput and lock contention against harts", CONTENTION, scaling,
          keys=(*CASE_KEYS, "headline")),
    Suite("held", "instructions under the busiest shared lock, and its ceiling",
          ("ceiling", *SHARING), held),
    Suite("sweep", "instructions, and held ones, at each size and batch", SHARING, sweep),
    Suite("packing", "the pages under the objects that live on, at each size",
          ("packing", "live_pages", "kept_pages", "peak_pages"), packing),
    Suite("syscalls", "real system calls on the kernel's own caches", CONTENTION, system_calls),
    Suite("batch", "cost against batch size", COSTS, batch_sizes),
    Suite("size", "cost against object size", COSTS, object_sizes),
    Suite("magazine", "cost against the magazine's size", COSTS, magazine_sizes),
    Suite("features", "cost of random order, encoded links and debug checks", COSTS, features),
    Suite("latency", "percentiles of single calls", (*PERCENTILES, "clock"), latency,
          measure=both_calls, keys=(*CASE_KEYS, "call")),
    Suite("nodes", "two NUMA nodes: objects from the other one, and the cost over one node",
          ("foreign_percent", "per_pair", "more_per_pair"), two_nodes, measure=beside_one_node),
]
