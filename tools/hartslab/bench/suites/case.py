"""One case of slabbench, and the sample that a line of its output makes."""

from dataclasses import dataclass, field
from typing import Dict, Mapping

from hartslab.bench.results.table import NS, Value
from hartslab.bench.suites.listing import Entry

CASE_KEYS = ("unit", "workload", "size", "batch", "harts", "alloc")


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
    labels: Mapping[str, Value] = field(default_factory=dict, compare=False)  # more keys

    def keys(self) -> Dict[str, Value]:
        return {**{key: getattr(self, key) for key in CASE_KEYS}, **self.labels}


def usual(workload: Entry) -> Case:
    return Case(workload.name, size=workload.size, batch=workload.batch)


def sample_of(record: Mapping[str, str], unit: str) -> Dict[str, Value]:
    """A `slabbench -m` line, with the figures that follow from it."""
    pairs, ns = int(record["pairs"]), max(int(record["ns"]), 1)
    locks, contended, spins, page_locks, held, foreign, audited = (
        int(record.get(key, 0))
        for key in ("locks", "contended", "spins", "page_locks", "held", "foreign", "audited"))
    packing = {key: int(record.get(key, 0)) for key in ("live_pages", "fewest_pages", "kept_pages")}
    return {
        **record,
        **packing,
        "packing": packing["live_pages"] / max(packing["fewest_pages"], 1),
        "unit": unit,
        "per_pair": ns / pairs,
        "pairs_per_s": pairs * 1e9 / ns,
        "locks_per_1000": locks * 1000 / pairs,
        "page_locks_per_1000": page_locks * 1000 / pairs,
        "contended_per_1000": contended * 1000 / pairs,
        "contended_percent": contended * 100 / locks if locks else 0,
        "spins_per_1000": spins * 1000 / pairs,
        "held": held / pairs,
        "ceiling": ns / max(held, 1),
        "foreign_percent": foreign * 100 / audited if audited else 0,
    }
