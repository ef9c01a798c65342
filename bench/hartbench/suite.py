"""What a benchmark suite is, and what it is given to run with."""

import sys
from dataclasses import dataclass, field
from typing import Callable, Dict, Iterable, Iterator, List, Sequence, TypeVar

from hartbench.table import Sample

Case = TypeVar("Case")


@dataclass
class Session:
    """The settings of one suite's run."""

    name: str
    repeats: int
    quick: bool  # a trial: do as little work as shows that everything runs
    where: Dict[str, List[str]] = field(default_factory=dict)  # the values wanted of some keys
    notes: Dict[str, str] = field(default_factory=dict)  # more opening lines for the CSV file

    def progress(self, text: str) -> None:
        print(f"{self.name}: {text}", file=sys.stderr, flush=True)

    def repeating(self, cases: int) -> Iterator[int]:
        for repeat in range(self.repeats):
            self.progress(f"repeat {repeat + 1} of {self.repeats}, {cases} cases")
            yield repeat

    def interleave(self, cases: Sequence[Case]) -> Iterator[Case]:
        """Every case once, then every case again, so that drift in the host hits all alike."""
        for _ in self.repeating(len(cases)):
            yield from cases

    def wants(self, case: Sample) -> bool:
        return all(str(case[key]) in values for key, values in self.where.items() if key in case)

    def scaled(self, work: int) -> int:
        return max(work // 64, 1) if self.quick else work


@dataclass(frozen=True)
class Suite:
    """Makes NAME.csv. `measure` gives a sample for each repeat of each case: a mapping that
    holds every key and every metric."""

    name: str
    summary: str
    measure: Callable[[Session], Iterable[Sample]]
    keys: Sequence[str]
    higher_is_better: Sequence[str] = ()
    lower_is_better: Sequence[str] = ()


def parse_records(output: str, tag: str) -> List[Dict[str, str]]:
    """The fields of each `TAG key=value key=value ...` line."""
    records = []
    for line in output.splitlines():
        words = line.split()
        if len(words) > 1 and words[0] == tag and all("=" in word for word in words[1:]):
            records.append(dict(word.split("=", 1) for word in words[1:]))
    return records
