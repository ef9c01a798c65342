"""The suites that race the allocators inside our kernel. Most are a plan: a list of cases, made
from whichever allocators and workloads the kernel has."""

import itertools
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Iterable, Iterator, List, Sequence

from hartslab.bench import BenchError
from hartslab.bench.results.cells import OURS
from hartslab.bench.results.table import INSTRUCTIONS, NOTHING, NS, Sample
from hartslab.bench.suites.case import CASE_KEYS, Case, usual
from hartslab.bench.suites.listing import kernel_listing
from hartslab.bench.suites.suite import Session, Suite, planned
from hartslab.cores import core_count
from hartslab.machine import MAX_HARTS, POLICIES, USUAL_HARTS, Machine
from hartslab.qemu import Guest

SWEPT_SIZES = (64, 504, 1024)
SWEPT_BATCHES = (1, 16, 128, 4096)
SWEPT_HARTS = 8
HUGE_BATCH = 65536
PACKED_SIZES = (16, 64, 128, 504, 1024, 2048)
MAGAZINES = (0, 1, 2, 4, 8, 16, 32, 64, 128)
DEPOTS = (1, 4, 16)
FEATURES = {"none": "", "random": "-f random", "encode": "-f encode",
            "random+encode": "-f random,encode", "debug": "-f debug"}
PERCENTILES = ("p50", "p99", "p999", "max")
IDLE_SECONDS = 2


def doubling_to(most: int) -> List[int]:
    return sorted({most, *(1 << power for power in range(most.bit_length()))})


def hart_counts(most: int) -> List[int]:
    return sorted({*doubling_to(most), min(3, most)})


def harts_with_cores(session: Session) -> int:
    """Beyond the host's cores, a hart spins for a lock whose holder the host has stopped."""
    return min(session.cpus, max(core_count(), 2))


def varied(cases: Iterable[Case], **choices: Sequence[object]) -> List[Case]:
    """Each case with each combination of the choices, of which the last changes fastest."""
    return [Case(**{**vars(case), **dict(zip(choices, values))})
            for case in cases for values in itertools.product(*choices.values())]


def both_ways(cases: Sequence[Case]) -> List[Case]:
    return varied(cases, unit=[INSTRUCTIONS]) + varied(cases, unit=[NS])


def first_workload() -> Case:
    """What `slabbench -m` runs: the easy case."""
    return usual(kernel_listing().loops()[0])


def swept_cases() -> List[Case]:
    """Each workload that takes any batch, at every size and batch that the targets name."""
    return varied(map(usual, kernel_listing().loops("any-batch")), size=SWEPT_SIZES,
                  batch=SWEPT_BATCHES)


def scaling(session: Session) -> Iterator[Case]:
    """`headline` marks what a plain `slabbench` shows, and what KERNEL_EXTRA has added."""
    listing = kernel_listing()
    timed = [workload for workload in listing.loops() if not workload.has("packing")]
    for workload, harts, alloc in itertools.product(timed, hart_counts(session.cpus),
                                                    listing.allocators):
        headline = workload.has("default", "extra") and alloc.has("default", "extra")
        if alloc.has("default", "extra") or usual(workload) == first_workload():
            yield replace(usual(workload), harts=harts, alloc=alloc.name,
                          labels={"headline": "yes" if headline else "no"})


def held(session: Session) -> List[Case]:
    listing = kernel_listing()
    most = MAX_HARTS if session.cpus == USUAL_HARTS else session.cpus
    counts = [1, most] if session.quick else list(doubling_to(most))
    shown = listing.loops("default", "extra", "hand-over")
    cases = varied(map(usual, shown), alloc=listing.allocators_with("default", "extra"))
    if not session.quick:
        cases += [usual(entry) for entry in listing.loops("any-batch") if entry not in shown]
    # The meter makes each lock slow to run, and a baseline's figures are steady from the start.
    cases = [case if case.alloc == OURS else replace(case, pairs=session.scaled(1 << 14))
             for case in cases]
    return varied(cases, options=["-H"], unit=[INSTRUCTIONS], harts=counts)


def with_ceiling(session: Session) -> Iterator[Sample]:
    """The work to be shared out is that of one hart: on several, waiting is counted too."""
    alone = {(sample["workload"], sample["alloc"]): float(sample["per_pair"])
             for sample in session.samples if int(sample["harts"]) == 1}
    for sample in session.samples:
        total = float(sample["per_pair"])
        waitless = alone.get((sample["workload"], sample["alloc"]), total)
        yield {**sample, "ceiling": float(sample["ceiling"]) * waitless / total}


def sweep(session: Session) -> List[Case]:
    listing = kernel_listing()
    swept = swept_cases()[::5] if session.quick else swept_cases()
    others = [usual(workload) for workload in listing.loops()
              if not workload.has("any-batch", "packing")]
    cases = varied([first_workload(), *swept, *others], unit=[INSTRUCTIONS], options=["-H"])
    most = SWEPT_HARTS if session.cpus == USUAL_HARTS else session.cpus
    huge = Case("shuffle", batch=session.scaled(HUGE_BATCH), unit=INSTRUCTIONS, options="-H")
    return [*varied(cases, harts=[1, most]), huge,
            *varied(cases, alloc=listing.allocators_with("called"))]


def packing(session: Session) -> List[Case]:
    """One round of each workload, on a new cache."""
    listing = kernel_listing()
    return varied(map(usual, listing.loops("packing")), unit=[INSTRUCTIONS], pairs=[1],
                  size=PACKED_SIZES[1:3] if session.quick else PACKED_SIZES,
                  alloc=[*POLICIES, *listing.allocators_with("extra")])


def system_calls(session: Session) -> List[Case]:
    listing = kernel_listing()
    cases = varied(map(usual, listing.system_calls()), harts=hart_counts(session.cpus),
                   alloc=listing.allocators_with("system-calls"))
    return cases + varied([case for case in cases if case.harts == 1], unit=[INSTRUCTIONS],
                          pairs=[session.scaled(1024)])


def batch_sizes(session: Session) -> List[Case]:
    listing = kernel_listing()
    batches = (1, 16, 4096) if session.quick else (1, 4, 16, 64, 256, 1024, 4096)
    return both_ways(varied(map(usual, listing.loops("any-batch")), batch=batches,
                            alloc=listing.allocators_with("default", "extra")))


def object_sizes(session: Session) -> List[Case]:
    return both_ways(varied([first_workload()], size=(8, 32, 128, 504, 2048, 4096, 16384),
                            alloc=kernel_listing().allocators_with("default", "extra")))


def ablation(session: Session) -> Iterator[Case]:
    steps = [("node", "none", NOTHING, "locked", "")]
    steps += [("magazine" if size else "active", str(size), NOTHING, "percpu", f"-M {size} -D 0")
              for size in (MAGAZINES[::4] if session.quick else MAGAZINES)]
    steps += [("magazine", "default", NOTHING, "percpu", "-D 0")]
    steps += [("depot", "default", str(size), "percpu", f"-D {size}") for size in DEPOTS]
    steps += [("depot", "default", "default", "percpu", "")]
    for unit, harts in (INSTRUCTIONS, 1), (NS, harts_with_cores(session)):
        for workload in kernel_listing().loops("default", "hand-over"):
            for layers, magazine, depot, alloc, options in steps:
                yield replace(usual(workload), unit=unit, harts=harts, alloc=alloc, options=options,
                              labels={"layers": layers, "magazine": magazine, "depot": depot})


def features(session: Session) -> List[Case]:
    cases = varied([first_workload()], batch=(16, 4096))
    cases += map(usual, kernel_listing().loops("hand-over"))
    return both_ways([replace(case, options=options, labels={"features": name})
                      for case in cases for name, options in FEATURES.items()])


def latency(session: Session) -> List[Case]:
    cases = varied([first_workload()], options=["-l"], pairs=[session.scaled(1 << 16)],
                   batch=(16, 4096), alloc=kernel_listing().allocators_with("timed"))
    return both_ways(cases) + varied(cases, harts=[session.cpus])


def for_each_call(session: Session) -> Iterator[Sample]:
    for sample, call in itertools.product(session.samples, ("alloc", "free")):
        yield {**sample, "call": call, **{p: sample[f"{call}_{p}"] for p in PERCENTILES}}


def remote_memory(session: Session) -> List[Case]:
    producer_and_consumer = usual(kernel_listing().loops("hand-over")[0])
    return [replace(producer_and_consumer, harts=harts, pairs=length * session.scaled(1 << 17),
                    labels={"length": length})
            for harts in (min(2, session.cpus), session.cpus) for length in (1, 10)]


def two_nodes(session: Session) -> List[Case]:
    workloads = kernel_listing().loops("default") if session.quick else kernel_listing().loops()
    return varied(map(usual, workloads), unit=[INSTRUCTIONS], nodes=[1, 2],
                  harts=[max(2, session.cpus)])


def beside_one_node(session: Session) -> Iterator[Sample]:
    """Only a run on several nodes has its objects audited."""
    one = {sample["workload"]: float(sample["per_pair"])
           for sample in session.samples if "audited" not in sample}
    for sample in session.samples:
        if "audited" in sample and sample["workload"] in one:
            yield {**sample, "more_per_pair": float(sample["per_pair"]) - one[sample["workload"]]}


def cpu_seconds(pid: int) -> float:
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError as error:
        raise BenchError(f"cannot read QEMU's CPU time: {error}") from error
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")  # user and system


def boot(session: Session) -> Iterator[Sample]:
    idle = 0.2 if session.quick else IDLE_SECONDS
    for harts in session.interleave([session.cpus]):
        start = time.monotonic()
        with Guest(Machine(cpus=harts)) as guest:
            booted, used = time.monotonic(), cpu_seconds(guest.process.pid)
            time.sleep(idle)
            yield {"harts": harts, "boot_seconds": booted - start,
                   "idle_cpu_percent": (cpu_seconds(guest.process.pid) - used) * 100 / idle}


COSTS = ("per_pair", "locks_per_1000", "peak_pages")
CONTENTION = (*COSTS, "contended_per_1000", "contended_percent", "spins_per_1000",
              "page_locks_per_1000")
SHARING = ("held", *COSTS, "page_locks_per_1000")

SUITES = [
    Suite("scaling", "throughput and lock contention against harts", planned,
          (*CASE_KEYS, "headline"), ["pairs_per_s"], CONTENTION, scaling),
    Suite("held", "instructions under a shared lock, and the ceiling that follows", with_ceiling,
          CASE_KEYS, ["ceiling"], SHARING, held),
    Suite("sweep", "instructions, and held ones, at each size and batch", planned, CASE_KEYS, (),
          SHARING, sweep),
    Suite("packing", "the pages under the objects that live on, at each size", planned, CASE_KEYS,
          (), ["packing", "live_pages", "kept_pages", "peak_pages"], packing),
    Suite("syscalls", "real system calls on the kernel's own caches", planned, CASE_KEYS,
          ["pairs_per_s"], CONTENTION, system_calls),
    Suite("batch", "cost against batch size", planned, CASE_KEYS, (), COSTS, batch_sizes),
    Suite("size", "cost against object size", planned, CASE_KEYS, (), COSTS, object_sizes),
    Suite("ablation", "the node alone, then with one slab, a magazine and more slabs", planned,
          (*CASE_KEYS, "layers", "magazine", "depot"), (), COSTS, ablation),
    Suite("features", "cost of random order, encoded links and debug checks", planned,
          (*CASE_KEYS, "features"), (), COSTS, features),
    Suite("latency", "percentiles of single calls", for_each_call, (*CASE_KEYS, "call"), (),
          (*PERCENTILES, "clock"), latency),
    Suite("remote", "peak pages of a producer and a consumer, at one and ten times the pairs",
          planned, (*CASE_KEYS, "length"), (), ["peak_pages"], remote_memory),
    Suite("nodes", "two NUMA nodes: objects from the other one, and the cost over one node",
          beside_one_node, CASE_KEYS, (), ["foreign_percent", "per_pair", "more_per_pair"],
          two_nodes),
    Suite("boot", "time to the prompt, and host CPU used when idle", boot, ["harts"], (),
          ["boot_seconds", "idle_cpu_percent"], needs_proc=True),
]
