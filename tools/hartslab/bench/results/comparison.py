"""Sets one allocator beside others: in the same case, and under like conditions."""

from typing import Iterable, List, NamedTuple, Sequence

from hartslab.bench.results.options import OPTIONS
from hartslab.bench.results.table import NOTHING, Row, Table, figure, grouped, has

OUR_MALLOC, OTHER_MALLOCS = "hartslab", ("glibc", "jemalloc", "mimalloc", "tcmalloc")
# The keys that say who ran, where the others say what was run.
ALLOCATOR_KEYS = ("alloc", "manager", "version", *OPTIONS, "tuning", "layers", "headline")


def allocator_of(row: Row) -> str:
    return row["alloc"] if "alloc" in row else row.get("manager", "")


def case_keys(table: Table) -> List[str]:
    return [key for key in table.names("keys") if key not in ALLOCATOR_KEYS]


class Comparison(NamedTuple):
    ours: Row
    others: List[Row]
    own_figure: float
    best_other: float

    @property
    def ratio(self) -> float:
        return self.own_figure / self.best_other

    @property
    def repeats(self) -> float:
        return min(float(row["repeats"]) for row in (self.ours, *self.others))


def comparisons(table: Table, metric: str, ours: str, others: Sequence[str]) -> List[Comparison]:
    """A case is left out under conditions in which one of its allocators never ran, since that one
    might have been the best."""
    best = max if metric in table.names("higher_is_better") else min
    keys = [key for key in case_keys(table) if key != "line_ns"]
    found = []
    for rows in grouped((row for row in table.rows if has(row, metric)), keys).values():
        for own in (row for row in rows if allocator_of(row) == ours):
            rivals = [row for row in rows if allocator_of(row) in others and all(
                row.get(key, NOTHING) in (NOTHING, own.get(key)) for key in OPTIONS)]
            alike = [row for row in rivals if row.get("line_ns") == own.get("line_ns")]
            absent = grouped(rivals, ALLOCATOR_KEYS).keys() - grouped(alike, ALLOCATOR_KEYS).keys()
            if alike and not absent:
                found.append(Comparison(own, alike, figure(own, metric).median,
                                        best(figure(row, metric).median for row in alike)))
    return found


def best_supported(found: Iterable[Comparison], table: Table) -> List[Comparison]:
    """For each case, the comparison under the conditions that have the most runs."""
    keys = [key for key in table.names("keys") if key != "line_ns"]
    chosen = {tuple(one.ours[key] for key in keys): one
              for one in sorted(found, key=lambda one: one.repeats)}
    return list(chosen.values())
