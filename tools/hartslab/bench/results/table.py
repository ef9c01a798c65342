"""Result tables: CSV files that open with `# name: value` lines saying how they were made.

A row is one case. Its key columns say which, and each metric has three columns: NAME (the
median of the repeats), NAME_min and NAME_max. They are empty if it was not measured.
"""

import csv
import io
import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Dict, Iterable, List, Mapping, NamedTuple, Optional, Sequence, Tuple, Union

from hartslab.bench import BenchError
from hartslab.bench.results.spreadsheet import Numbers, separator_of, split_cells
from hartslab.text import text_of

Value = Union[str, int, float]
Run = Mapping[str, Value]  # the keys and the metrics of one run of a case
Row = Dict[str, str]

# What a clock counts: wall time, instructions under -icount shift=0, or the simulator's cycles.
UNITS = NS, INSTRUCTIONS, SIMULATED = "ns", "instructions", "simulated"
NOTHING = "-"  # the value of a key that does not apply to a row
CASE_KEYS = ("unit", "workload", "size", "batch", "harts", "alloc")
PERCENTILES = ("p50", "p99", "p999", "max")
# Earlier releases wrote 0 for these where they had not measured them.
NEVER_ZERO = ("peak_pages", "packing", "live_pages", "kept_pages")
NAMED_BY_USERS = ("workload", "alloc", "source", "features", "free_set", "lock")
FORMULA = re.compile(r"'*([=+@]|-.)")  # how a cell starts that a spreadsheet would compute
WHOLE_KEYS = ("harts", "length", "live_kib", "memory_mib", "step")
WHOLE_OR_WORD = ("size", "batch", "magazine", "depot", "slab_pages", "line_ns")


class Figure(NamedTuple):
    """One metric of one case."""

    median: float
    low: float
    high: float


def columns_of(metric: str) -> Tuple[str, str, str]:
    return metric, metric + "_min", metric + "_max"


def has(row: Row, metric: str) -> bool:
    return bool(row.get(metric))


def figure(row: Row, metric: str) -> Figure:
    return Figure(*(float(row.get(column) or math.nan) for column in columns_of(metric)))


def format_number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.5g}"


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> Dict[Tuple[str, ...], List[Row]]:
    groups: Dict[Tuple[str, ...], List[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(key, NOTHING) for key in keys), []).append(row)
    return groups


def as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from computing a cell."""
    return "'" + name if FORMULA.match(name) else name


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

    def distinct(self, *keys: str) -> List[Tuple[str, ...]]:
        """The values that the keys take together, in order of first appearance."""
        return list(dict.fromkeys(tuple(row.get(key, "") for key in keys) for row in self.rows))

    def as_csv(self) -> bytes:
        text = io.StringIO()
        for name, value in self.notes.items():
            text.write(f"# {name}: {' '.join(value.split())}\n")
        columns = [*self.names("keys"), "repeats"]
        for metric in self.metrics():
            columns += columns_of(metric)
        writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        for row in self.rows:
            writer.writerow({**row, **{key: as_text(row[key]) for key in NAMED_BY_USERS
                                       if key in row}})
        return text.getvalue().encode(errors="replace")


def tidy_rows(table: Table, separator: str) -> None:
    """Checks every row, and rewrites its numbers in our own way."""
    figures = ["repeats", *(column for metric in table.metrics() for column in columns_of(metric))]
    numbers = Numbers((row.get(column, "") for row in table.rows for column in figures), separator)
    for place, row in enumerate(table.rows, 1):
        for key in table.names("keys"):
            if not row.get(key):
                raise ValueError(f"row {place} has no '{key}'")
            if key in NAMED_BY_USERS and row[key][0] == "'" and FORMULA.match(row[key], 1):
                row[key] = row[key][1:]
            elif key in WHOLE_KEYS or key in WHOLE_OR_WORD and row[key][0].isdigit():
                whole = numbers.read(row[key])
                if whole is None or not float(whole).is_integer():
                    raise ValueError(f"row {place} has no whole number for '{key}': '{row[key]}'")
                row[key] = f"{float(whole):.0f}"
            elif key == "unit" and row[key] not in UNITS:
                raise ValueError(f"row {place} has the unit '{row[key]}', not {' or '.join(UNITS)}")
        unmeasured = [column for metric in table.metrics() for column in columns_of(metric)
                      if all(row.get(part) == "" for part in columns_of(metric))]
        for column in (column for column in figures if column not in unmeasured):
            number = numbers.read(row.get(column, ""))
            if number is None:
                metric = re.sub("_(min|max)$", "", column)
                raise ValueError(f"row {place} has no number for '{metric}': {column} is "
                                 f"'{row.get(column, '')}', where one like 1234.5 is wanted")
            row[column] = number
        for metric in NEVER_ZERO:
            if metric in table.metrics() and figure(row, metric).high == 0:
                row.update(dict.fromkeys(columns_of(metric), ""))


def parse_table(text: str) -> Table:
    separator = separator_of(text)
    lines = split_cells(text, separator)
    notes = [cells[0][1:].partition(":") for cells in lines if cells[0].startswith("#")]
    table = Table({name.strip(): value.strip() for name, _, value in notes}, [])
    body = [cells for cells in lines if not cells[0].startswith("#")]
    body = list(itertools.dropwhile(lambda cells: "repeats" not in map(str.lower, cells), body))
    if len(body) < 2 or not table.names("keys"):
        raise ValueError("it is not a result table, which has a '# keys:' line, a heading with "
                         "'repeats', and a row")
    heading = [name.lower() for name in body[0]]
    for place, cells in enumerate(body[1:], 1):
        if len(cells) > len(heading):
            raise ValueError(f"row {place} has more cells than the heading")
        if cells != body[0]:
            table.rows.append(dict(itertools.zip_longest(heading, cells, fillvalue="")))
    tidy_rows(table, separator)
    return table


def read_table(path: Path) -> Table:
    try:
        return parse_table(text_of(path.read_bytes()).read())
    except (OSError, ValueError, csv.Error) as error:
        raise BenchError(f"cannot read {path}: {error}") from error


def is_table(path: Path) -> bool:
    try:
        return bool(read_table(path))
    except BenchError:
        return False
