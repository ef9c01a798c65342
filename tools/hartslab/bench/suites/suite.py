"""What a benchmark suite is, and what it is given to run with."""

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, Iterable, Iterator, NamedTuple, Optional, Sequence, TypeVar

from hartslab.bench.results.table import CASE_KEYS, Run
from hartslab.bench.suites.case import Case
from hartslab.machine import USUAL_HARTS

T = TypeVar("T")


@dataclass
class Session:
    """How one suite is to be measured."""

    name: str
    repeats: int
    quick: bool  # a trial: do as little work as shows that everything runs
    where: dict[str, list[str]] = field(default_factory=dict)  # the values wanted of some keys
    notes: dict[str, str] = field(default_factory=dict)  # more opening lines for the CSV file
    cpus: int = USUAL_HARTS
    trace: Optional[Path] = None  # the user's own
    runs: list[Run] = field(default_factory=list)  # of the cases in the suite's plan

    def progress(self, text: str) -> None:
        print(f"{self.name}: {text}", file=sys.stderr, flush=True)

    def repeating(self, cases: int) -> Iterator[int]:
        for repeat in range(self.repeats if cases else 0):
            self.progress(f"repeat {repeat + 1} of {self.repeats}, {cases} cases")
            yield repeat

    def interleave(self, cases: Sequence[T]) -> Iterator[T]:
        """Every case once, then every case again, so that drift in the host hits all alike."""
        for _ in self.repeating(len(cases)):
            yield from cases

    def wants(self, case: Run) -> bool:
        return all(str(case[key]) in values for key, values in self.where.items() if key in case)

    def wanted(self, cases: Iterable[Case]) -> list[Case]:
        return [case for case in cases if self.wants(case.keys())]

    def scaled(self, work: int) -> int:
        return max(work // 64, 1) if self.quick else work


class Suite(NamedTuple):
    """Makes NAME.csv. The cases of slabbench that `plan` gives are run first, in turn with those of
    the other suites. Then `measure` gives the table's runs, which by default are just those."""

    name: str
    summary: str
    metrics: Sequence[str]
    plan: Optional[Callable[[Session], Iterable[Case]]] = None
    measure: Callable[[Session], Iterable[Run]] = lambda session: session.runs
    keys: Sequence[str] = CASE_KEYS
