"""Result tables: CSV files that open with `# name: value` lines saying how they were made.

A row is one case. Its key columns say which, and each metric has three columns: NAME (the
median of the repeats), NAME_min and NAME_max.
"""

import csv
import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Dict, Iterable, List, Mapping, NamedTuple, Optional, Sequence, Tuple, Union

from hartbench import BenchError

Value = Union[str, int, float]
Sample = Mapping[str, Value]
Row = Dict[str, str]


class Figure(NamedTuple):
    """One metric of one case."""

    median: float
    low: float
    high: float


def columns_of(metric: str) -> Tuple[str, str, str]:
    return metric, metric + "_min", metric + "_max"


def figure(row: Row, metric: str) -> Figure:
    return Figure(*(float(row[column]) for column in columns_of(metric)))


def format_number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.5g}"


def summarise(samples: Iterable[Sample], keys: Sequence[str], metrics: Iterable[str]) -> List[Row]:
    """One row for each set of samples with equal keys, in order of first appearance."""
    groups: Dict[Tuple[str, ...], List[Sample]] = {}
    for sample in samples:
        groups.setdefault(tuple(str(sample[key]) for key in keys), []).append(sample)
    rows = []
    for case, group in groups.items():
        row = dict(zip(keys, case), repeats=str(len(group)))
        for metric in metrics:
            values = [float(sample[metric]) for sample in group]
            spread = statistics.median(values), min(values), max(values)
            row.update(zip(columns_of(metric), map(format_number, spread)))
        rows.append(row)
    return rows


@dataclass
class Table:
    """`notes` holds the opening lines. Among them `keys` names the key columns, and
    `higher_is_better` and `lower_is_better` name the metrics."""

    notes: Dict[str, str]
    rows: List[Row]

    def names(self, note: str) -> List[str]:
        return self.notes.get(note, "").split()

    def metrics(self) -> List[str]:
        return self.names("higher_is_better") + self.names("lower_is_better")

    def select(self, **wanted: Value) -> List[Row]:
        return [row for row in self.rows if all(row.get(k) == str(v) for k, v in wanted.items())]

    def find(self, **wanted: Value) -> Optional[Row]:
        return next(iter(self.select(**wanted)), None)

    def write(self, path: Path) -> None:
        """Replaces the file in one step, so that an interrupted run leaves the old one."""
        partial = path.with_name(path.name + ".partial")
        with partial.open("w", newline="", encoding="utf-8") as file:
            for name, value in self.notes.items():
                file.write(f"# {name}: {' '.join(value.split())}\n")
            writer = csv.DictWriter(file, list(self.rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(self.rows)
        partial.replace(path)


def read_table(path: Path) -> Table:
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        notes = [line[1:].partition(":") for line in lines if line.startswith("#")]
        rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    except (OSError, UnicodeError, csv.Error) as error:
        raise BenchError(f"cannot read {path}: {error}") from error
    table = Table({name.strip(): value.strip() for name, _, value in notes}, rows)
    if not rows or not table.names("keys"):
        raise BenchError(f"{path} is not a result table: it needs a '# keys:' line and a row")
    for number, row in enumerate(rows, 1):
        for key in table.names("keys") + ["repeats"]:
            if row.get(key) is None:
                raise BenchError(f"{path}: row {number} has no '{key}'")
        for metric in table.metrics():
            try:
                figure(row, metric)
            except (KeyError, TypeError, ValueError):
                raise BenchError(f"{path}: row {number} has no number for '{metric}'") from None
    return table
