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
from typing import Container, Iterable, Mapping, NamedTuple, Sequence, Union

from hartslab.bench import BenchError
from hartslab.bench.results.spreadsheet import Numbers, separator_of, split_cells
from hartslab.text import text_of

Value = Union[str, int, float]
Run = Mapping[str, Value]  # the keys and the metrics of one run of a case
Row = dict[str, str]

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


def columns_of(metric: str) -> tuple[str, str, str]:
    return metric, metric + "_min", metric + "_max"


def has(row: Row, metric: str) -> bool:
    return bool(row.get(metric))


def is_given(row: Row, key: str) -> bool:
    return row.get(key, NOTHING) != NOTHING


def median(row: Row, metric: str) -> float:
    return float(row.get(metric) or math.nan)


def figure(row: Row, metric: str) -> Figure:
    return Figure(*(float(row.get(column) or math.nan) for column in columns_of(metric)))


def format_number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.5g}"


def values_of(row: Row, keys: Iterable[str]) -> tuple[str, ...]:
    return tuple(row.get(key, NOTHING) for key in keys)


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> dict[tuple[str, ...], list[Row]]:
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(values_of(row, keys), []).append(row)
    return groups


def as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from computing a cell."""
    return "'" + name if FORMULA.match(name) else name


@dataclass
class Table:
    """`notes` holds the opening lines. Among them `keys` names the key columns, and
    `higher_is_better` and `lower_is_better` name the metrics."""

    notes: dict[str, str]
    rows: list[Row]

    def names(self, note: str) -> list[str]:
        return self.notes.get(note, "").split()

    def keys(self, without: Container[str] = ()) -> list[str]:
        return [key for key in self.names("keys") if key not in without]

    def metrics(self) -> list[str]:
        return self.names("higher_is_better") + self.names("lower_is_better")

    def select(self, **wanted: Value) -> list[Row]:
        return grouped(self.rows, list(wanted)).get(tuple(map(str, wanted.values())), [])

    def figure_columns(self) -> list[str]:
        return ["repeats", *(column for metric in self.metrics() for column in columns_of(metric))]

    def as_csv(self) -> bytes:
        text = io.StringIO()
        for name, value in self.notes.items():
            text.write(f"# {name}: {' '.join(value.split())}\n")
        writer = csv.DictWriter(text, self.keys() + self.figure_columns(), extrasaction="ignore",
                                lineterminator="\n")
        writer.writeheader()
        for row in self.rows:
            writer.writerow({**row, **{key: as_text(row[key]) for key in NAMED_BY_USERS
                                       if key in row}})
        return text.getvalue().encode(errors="replace")


def tidy_key(key: str, cell: str, numbers: Numbers) -> str:
    if not cell:
        raise ValueError(f"no '{key}'")
    if key == "unit" and cell not in UNITS:
        raise ValueError(f"the unit '{cell}', not {' or '.join(UNITS)}")
    if key in NAMED_BY_USERS and cell[0] == "'" and FORMULA.match(cell, 1):
        return cell[1:]
    if key in WHOLE_KEYS or key in WHOLE_OR_WORD and cell[0].isdigit():
        whole = numbers.read(cell)
        if whole is None or not float(whole).is_integer():
            raise ValueError(f"no whole number for '{key}': '{cell}'")
        return f"{float(whole):.0f}"
    return cell


def tidy_number(row: Row, metric: str, column: str, numbers: Numbers) -> str:
    cell = row.get(column, "")
    number = numbers.read(cell)
    if number is None:
        raise ValueError(f"no number for '{metric}': {column} is '{cell}', where one like 1234.5 "
                         "is wanted")
    return number


def tidy_row(row: Row, table: Table, numbers: Numbers) -> None:
    """Rewrites its cells in our own way. A ValueError says what the row has that is wrong."""
    for key in table.keys():
        row[key] = tidy_key(key, row.get(key, ""), numbers)
    row["repeats"] = tidy_number(row, "repeats", "repeats", numbers)
    for metric in table.metrics():
        columns = columns_of(metric)
        if any(row.get(column) != "" for column in columns):
            row.update({column: tidy_number(row, metric, column, numbers) for column in columns})
        if metric in NEVER_ZERO and figure(row, metric).high == 0:
            row.update(dict.fromkeys(columns, ""))


def parse_table(text: str) -> Table:
    separator = separator_of(text)
    lines = split_cells(text, separator)
    notes = [cells[0][1:].partition(":") for cells in lines if cells[0].startswith("#")]
    table = Table({name.strip(): value.strip() for name, _, value in notes}, [])
    body = [cells for cells in lines if not cells[0].startswith("#")]
    body = list(itertools.dropwhile(lambda cells: "repeats" not in map(str.lower, cells), body))
    if len(body) < 2 or not table.keys():
        raise ValueError("it is not a result table, which has a '# keys:' line, a heading with "
                         "'repeats', and a row")
    heading = [name.lower() for name in body[0]]
    for place, cells in enumerate(body[1:], 1):
        if len(cells) > len(heading):
            raise ValueError(f"row {place} has more cells than the heading")
        if cells != body[0]:
            table.rows.append(dict(itertools.zip_longest(heading, cells, fillvalue="")))
    columns = table.figure_columns()
    numbers = Numbers((row.get(column, "") for row in table.rows for column in columns), separator)
    for place, row in enumerate(table.rows, 1):
        try:
            tidy_row(row, table, numbers)
        except ValueError as error:
            raise ValueError(f"row {place} has {error}") from None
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
