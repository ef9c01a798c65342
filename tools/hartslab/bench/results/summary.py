"""Makes a table of runs: a row for each case, with the median and the range of each metric."""

import math
import statistics
from array import array
from collections import Counter
from typing import Iterable, Mapping, Sequence

from hartslab.bench import BenchError
from hartslab.bench.results import line_time
from hartslab.bench.results.options import OPTIONS
from hartslab.bench.results.table import (INSTRUCTIONS, NOTHING, Row, Run, Table, columns_of,
                                          format_number, has, is_given, median, values_of)

HIGHER_IS_BETTER = ("pairs_per_s", "ceiling", "percent", "largest_block", "simulated", "measured",
                    "same_order")
MOST_CASES = 20_000
MOST_CEILING = 1000  # harts; it also stands for no ceiling at all


class Summary:
    """Keeps only the runs' numbers, since a log may have a million runs. Each option, and the time
    of a line, becomes a key if a run has it. A metric that no run has is left out."""

    def __init__(self, keys: Sequence[str], metrics: Sequence[str],
                 runs: Iterable[Run] = ()) -> None:
        self.usual_keys = keys
        self.keys = list(dict.fromkeys([*keys, *OPTIONS, "line_ns"]))
        self.metrics = metrics
        # For each case, each run's metrics in turn.
        self.figures: dict[tuple[str, ...], "array[float]"] = {}
        self.repeats: Counter[tuple[str, ...]] = Counter()
        for run in runs:
            self.add(run)

    def add(self, run: Run) -> None:
        """A run that is itself a median says of how many `repeats`."""
        case = tuple(str(run.get(key, NOTHING)) for key in self.keys)
        self.repeats[case] += int(run.get("repeats", 1))
        self.figures.setdefault(case, array("d")).extend(
            float(run.get(metric, math.nan)) for metric in self.metrics)
        if len(self.figures) > MOST_CASES:
            raise BenchError(f"there are more than {MOST_CASES:,} cases, which is the limit")

    def _alike_cases(self) -> dict[tuple[str, ...], list[tuple[str, ...]]]:
        """The cases that differ only by a little in their last key, the time of a line."""
        runs: Counter[str] = Counter()
        for case, repeats in self.repeats.items():
            runs[case[-1]] += repeats
        times = line_time.merged(runs)
        groups: dict[tuple[str, ...], list[tuple[str, ...]]] = {}
        for case in self.figures:
            groups.setdefault((*case[:-1], times[case[-1]]), []).append(case)
        return groups

    def _row(self, keys: Sequence[str], cases: Sequence[tuple[str, ...]]) -> Row:
        row = dict(zip(self.keys, keys), repeats=str(sum(self.repeats[case] for case in cases)))
        for place, metric in enumerate(self.metrics):
            values = [value for case in cases
                      for value in self.figures[case][place::len(self.metrics)]
                      if not math.isnan(value)]
            if values:
                spread = statistics.median(values), min(values), max(values)
                row.update(zip(columns_of(metric), map(format_number, spread)))
        return row

    def table(self, notes: Mapping[str, str]) -> Table:
        rows = [self._row(keys, cases) for keys, cases in self._alike_cases().items()]
        if "ceiling" in self.metrics:
            add_ceilings(rows, [key for key in self.keys if key not in ("harts", "line_ns")])
        keys = [key for key in self.keys
                if key in self.usual_keys or any(is_given(row, key) for row in rows)]
        measured = [metric for metric in self.metrics if any(has(row, metric) for row in rows)]
        higher = [metric for metric in measured if metric in HIGHER_IS_BETTER]
        lower = [metric for metric in measured if metric not in HIGHER_IS_BETTER]
        return Table({**notes, "keys": " ".join(keys), "higher_is_better": " ".join(higher),
                      "lower_is_better": " ".join(lower)}, rows)


def add_ceilings(rows: Sequence[Row], keys: Sequence[str]) -> None:
    """The most harts that could be busy: all of a pair's work, over the part that holds a shared
    lock. The first is taken from the fewest harts, since on more it includes waiting."""
    work: dict[tuple[str, ...], float] = {}
    for row in sorted(rows, key=lambda row: int(row["harts"])):
        clocks = 1 if row["unit"] == INSTRUCTIONS else int(row["harts"])
        whole = work.setdefault(values_of(row, keys), median(row, "per_pair") * clocks)
        if has(row, "held"):
            ceiling = whole / max(median(row, "held"), whole / MOST_CEILING)
            row.update(dict.fromkeys(columns_of("ceiling"), format_number(ceiling)))
