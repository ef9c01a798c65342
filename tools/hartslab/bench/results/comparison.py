"""Sets one allocator beside others: in the same case, and under like conditions."""

from typing import Iterable, NamedTuple, Sequence

from hartslab.bench.results.options import OPTIONS
from hartslab.bench.results.table import Row, Table, grouped, has, is_given, median, values_of

OUR_MALLOC, OTHER_MALLOCS = "hartslab", ("glibc", "jemalloc", "mimalloc", "tcmalloc")
# The keys that say who ran, where the others say what was run.
ALLOCATOR_KEYS = ("alloc", "manager", "version", *OPTIONS, "tuning", "layers", "headline")


def allocator_of(row: Row) -> str:
    return row["alloc"] if "alloc" in row else row.get("manager", "")


def options_fit(rival: Row, own: Row) -> bool:
    """A rival that lacks an option is set against each of its values."""
    return all(rival[key] == own.get(key) for key in OPTIONS if is_given(rival, key))


class Comparison(NamedTuple):
    ours: Row
    others: list[Row]
    own_figure: float
    best_other: float

    @property
    def ratio(self) -> float:
        return self.own_figure / self.best_other

    @property
    def repeats(self) -> float:
        return min(float(row["repeats"]) for row in (self.ours, *self.others))


def comparisons(table: Table, metric: str, ours: str, others: Sequence[str]) -> list[Comparison]:
    """A case is left out under conditions in which one of its allocators never ran, since that one
    might have been the best."""
    best = max if metric in table.names("higher_is_better") else min
    rows = [row for row in table.rows if has(row, metric)]
    found = []
    for case in grouped(rows, table.keys(without=(*ALLOCATOR_KEYS, "line_ns"))).values():
        for own in (row for row in case if allocator_of(row) == ours):
            rivals = [row for row in case if allocator_of(row) in others and options_fit(row, own)]
            alike = [row for row in rivals if row.get("line_ns") == own.get("line_ns")]
            absent = grouped(rivals, ALLOCATOR_KEYS).keys() - grouped(alike, ALLOCATOR_KEYS).keys()
            if alike and not absent:
                found.append(Comparison(own, alike, median(own, metric),
                                        best(median(row, metric) for row in alike)))
    return found


def best_supported(found: Iterable[Comparison], table: Table) -> list[Comparison]:
    """For each case, the comparison under the conditions that have the most runs."""
    keys = table.keys(without=["line_ns"])
    chosen = {values_of(one.ours, keys): one for one in sorted(found, key=lambda one: one.repeats)}
    return list(chosen.values())
