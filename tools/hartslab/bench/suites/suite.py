"""What a benchmark suite is, and what it is given to run with."""

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, Dict, Iterable, Iterator, List, Optional, Sequence, TypeVar

from hartslab.bench.results.table import Run
from hartslab.bench.suites.case import Case
from hartslab.machine import USUAL_HARTS

T = TypeVar("T")


@dataclass
class Session:
    """The settings of one suite's run."""

    name: str
    repeats: int
    quick: bool  # a trial: do as little work as shows that everything runs
    where: Dict[str, List[str]] = field(default_factory=dict)  # the values wanted of some keys
    notes: Dict[str, str] = field(default_factory=dict)  # more opening lines for the CSV file
    cpus: int = USUAL_HARTS
    trace: Optional[Path] = None  # the user's own
    runs: List[Run] = field(default_factory=list)  # of the cases in the suite's plan

    def progress(self, text: str) -> None:
        print(f"{self.name}: {text}", file=sys.stderr, flush=True)

    def repeating(self, cases: int) -> Iterator[int]:
        for repeat in range(self.repeats):
            self.progress(f"repeat {repeat + 1} of {self.repeats}, {cases} cases")
            yield repeat

    def interleave(self, cases: Sequence[T]) -> Iterator[T]:
        """Every case once, then every case again, so that drift in the host hits all alike."""
        for _ in self.repeating(len(cases)):
            yield from cases

    def wants(self, case: Run) -> bool:
        return all(str(case[key]) in values for key, values in self.where.items() if key in case)

    def scaled(self, work: int) -> int:
        return max(work // 64, 1) if self.quick else work


@dataclass(frozen=True)
class Suite:
    """Makes NAME.csv. `measure` gives a run for each repeat of each case. The cases of slabbench
    that `plan` gives are run before that, in turn with those of the other suites."""

    name: str
    summary: str
    measure: Callable[[Session], Iterable[Run]]
    keys: Sequence[str]
    higher_is_better: Sequence[str] = ()
    lower_is_better: Sequence[str] = ()
    plan: Optional[Callable[[Session], Iterable[Case]]] = None


def planned(session: Session) -> Iterable[Run]:
    """The `measure` of a suite that is only a plan."""
    return session.runs
