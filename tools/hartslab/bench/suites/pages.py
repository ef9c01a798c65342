"""The page managers on pagebench's seeded traces. Instructions and pages are counted, not timed,
so the host's load does not change the figures."""

from typing import Iterator, Sequence

from hartslab.bench.results.table import Run
from hartslab.bench.suites.guest import guest_lines
from hartslab.bench.suites.suite import Session, Suite
from hartslab.machine import PAGE_ALLOCATORS, Machine

MEMORY_MIB = (128, 256, 640, 1280)
COST_LOAD = 50
OPERATIONS_PER_MIB = 50  # enough to replace each block of the mixed trace about three times

FRAGMENTATION_LOAD = 90
FRAGMENTATION_OPERATIONS = 60000
FRAGMENTATION_SAMPLES = 30
SEEDS = (1, 2, 3, 4, 5)


def pagebench(manager: str, mib: int, arguments: Sequence[str]) -> list[dict[str, str]]:
    machine = Machine(cpus=1, mem=f"{mib}M", pmm=manager, debug=False, icount=True)
    return guest_lines(machine, [f"pagebench -m {words}" for words in arguments], "pagebench")


def measure_cost(session: Session) -> Iterator[Run]:
    session.notes["load"] = f"{COST_LOAD}% of memory"
    for mib in MEMORY_MIB[:2] if session.quick else MEMORY_MIB:
        operations = session.scaled(OPERATIONS_PER_MIB * mib)
        for manager in PAGE_ALLOCATORS:
            session.progress(f"{manager} with {mib} MiB")
            for fields in pagebench(manager, mib, [f"-l {COST_LOAD} -n {operations} -p 2"]):
                if int(fields["step"]) == operations:  # the first half only ages the free lists
                    yield {
                        **fields,
                        "memory_mib": mib,
                        "instructions": int(fields["ns"]) / int(fields["operations"]),
                        "free_blocks": fields["blocks"],
                    }


def measure_fragmentation(session: Session) -> Iterator[Run]:
    seeds = SEEDS[:1] if session.quick else SEEDS
    session.notes["load"] = f"{FRAGMENTATION_LOAD}% of 128 MiB; a repeat is a seed"
    length = f"-n {session.scaled(FRAGMENTATION_OPERATIONS)} -p {FRAGMENTATION_SAMPLES}"
    cases = [
        f"-t {trace} -l {FRAGMENTATION_LOAD} -s {seed} {length}"
        for trace in ("powers", "mixed")
        for seed in seeds
    ]
    for manager in PAGE_ALLOCATORS:
        session.progress(manager)
        failures: dict[str, int] = {}
        for fields in pagebench(manager, 128, cases):
            run = f"{fields['trace']} {fields['seed']}"
            failures[run] = failures.get(run, 0) + int(fields["failures"])
            yield {
                **fields,
                "stranded_percent": 100 * int(fields["stranded"]) / max(int(fields["free"]), 1),
                "failures": failures[run],
                "largest_block": fields["largest"],
            }


SUITES = [
    Suite("page_cost", "instructions for each page allocation or free, against the size of memory",
          ("instructions", "free_blocks", "failures"), measure=measure_cost,
          keys=("manager", "trace", "memory_mib")),
    Suite("fragmentation", "external fragmentation of each page manager, over time",
          ("largest_block", "stranded_percent", "failures"), measure=measure_fragmentation,
          keys=("manager", "trace", "step")),
]
