"""Runs cases of slabbench in our kernel, and turns its lines into samples."""

from dataclasses import dataclass, field
from typing import Dict, Iterator, List, Mapping, Sequence

from hartslab.machine import Machine

from hartbench import BenchError
from hartbench.guest import guest_records
from hartbench.suite import Session
from hartbench.table import Sample, Value

# The two ways to read the guest's clock: the second is under -icount shift=0.
NS, INSTRUCTIONS = "ns", "instructions"

LOOPS = ("batch", "remote", "mixed")
SYSTEM_CALLS = ("open", "pipe", "fork")
CASE_KEYS = ("unit", "workload", "size", "batch", "harts", "alloc")


@dataclass(frozen=True)
class Case:
    workload: str
    alloc: str = "percpu"
    harts: int = 1
    size: int = 504
    batch: int = 16
    pairs: int = 0  # for each hart; 0 lets the suite choose
    options: str = ""
    labels: Mapping[str, Value] = field(default_factory=dict)  # more keys for its sample

    def command(self, length: str) -> str:
        return (f"slabbench -m -w {self.workload} -a {self.alloc} -j {self.harts} -s {self.size} "
                f"-b {self.batch} {f'-n {self.pairs}' if self.pairs else length} {self.options}")

    def wanted(self, session: Session, unit: str) -> bool:
        return session.wants({**vars(self), **self.labels, "unit": unit})


def usual_batch(workload: str) -> int:
    """remote hands over larger chunks, so that the ring's own cost stays small."""
    return 64 if workload == "remote" else 16


def sample_of(record: Mapping[str, str], unit: str) -> Dict[str, Value]:
    """A `slabbench -m` line, with the figures that follow from it."""
    pairs, ns = int(record["pairs"]), max(int(record["ns"]), 1)
    locks, contended, spins = (int(record.get(key, 0)) for key in ("locks", "contended", "spins"))
    return {
        **record,
        "unit": unit,
        "per_pair": ns / pairs,
        "pairs_per_s": pairs * 1e9 / ns,
        "locks_per_1000": locks * 1000 / pairs,
        "contended_per_1000": contended * 1000 / pairs,
        "contended_percent": contended * 100 / locks if locks else 0,
        "spins_per_1000": spins * 1000 / pairs,
    }


def machine_for(unit: str, cpus: int) -> Machine:
    return Machine(cpus=cpus, debug=False, icount=unit == INSTRUCTIONS)


def run_once(cases: Sequence[Case], unit: str, cpus: int, length: str = "") -> List[Sample]:
    """Boots, and gives a sample for each case."""
    commands = [case.command(length) for case in cases]
    records = guest_records(machine_for(unit, cpus), commands, "slabbench")
    if len(records) != len(cases):
        raise BenchError(f"slabbench printed {len(records)} results for {len(cases)} runs")
    return [{**sample_of(record, unit), **case.labels} for case, record in zip(cases, records)]


def timed(session: Session, cases: Sequence[Case], milliseconds: int = 60) -> Iterator[Sample]:
    """Wall time on a four-hart machine, booted afresh for each repeat of all the cases."""
    cases = [case for case in cases if case.wanted(session, NS)]
    for _ in session.repeating(len(cases)) if cases else ():
        yield from run_once(cases, NS, 4, f"-t {session.scaled(milliseconds)}")


def counted(session: Session, cases: Sequence[Case], pairs: int = 1 << 17) -> Iterator[Sample]:
    """Instructions on one hart. The count does not vary, so it is taken once."""
    cases = [case for case in cases if case.wanted(session, INSTRUCTIONS)]
    if cases:
        session.progress(f"counting instructions, {len(cases)} cases")
        yield from run_once(cases, INSTRUCTIONS, 1, f"-n {session.scaled(pairs)}")
