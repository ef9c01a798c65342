"""One case of slabbench, and how lists of them are made."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterable, Mapping, Optional, Sequence

from hartslab.bench.results.options import OPTIONS, options_in
from hartslab.bench.results.table import CASE_KEYS, NOTHING, NS, Value
from hartslab.bench.suites.listing import Entry


@dataclass(frozen=True)
class Case:
    """Two that differ only in their labels are the same case."""

    workload: str
    alloc: str = "percpu"
    harts: int = 1
    size: int = 504
    batch: int = 16
    pairs: int = 0  # for each hart; 0 for the usual length
    options: str = ""
    unit: str = NS
    nodes: int = 1
    script: Optional[Path] = None  # of the trace, for the workload replay
    labels: Mapping[str, Value] = field(default_factory=dict, compare=False)  # more keys

    def keys(self) -> dict[str, Value]:
        options = {key: NOTHING for key in OPTIONS if key != "lock"}  # that is chosen by the build
        return {**{key: getattr(self, key) for key in CASE_KEYS}, **options,
                **options_in(self.options), **self.labels}


def usual(workload: Entry) -> Case:
    return Case(workload.name, size=workload.size, batch=workload.batch)


def varied(cases: Iterable[Case], **choices: Sequence[object]) -> list[Case]:
    """Each case with each combination of the choices, of which the last changes fastest."""
    return [Case(**{**vars(case), **dict(zip(choices, values))})
            for case in cases for values in itertools.product(*choices.values())]


def doubling_to(most: int) -> list[int]:
    return sorted({most, *(1 << power for power in range(most.bit_length()))})
