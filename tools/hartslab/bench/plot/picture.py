"""Sorts a table's rows into one picture: panels for the cases, and a series for each allocator."""

import re
from typing import NamedTuple, Sequence

from hartslab.bench import BenchError
from hartslab.bench.plot.axes import axis_of
from hartslab.bench.plot.styles import Style, styles_for
from hartslab.bench.results import line_time
from hartslab.bench.results.comparison import ALLOCATOR_KEYS, allocator_of
from hartslab.bench.results.options import OPTIONS, as_typed
from hartslab.bench.results.table import (INSTRUCTIONS, NOTHING, NS, SIMULATED, Row, Table, figure,
                                          grouped, has, is_given)

LINEAR, LOG, LOG_FROM_0 = "linear", "log", "log from 0"
MOST_PANELS = MOST_SERIES = 64
LIMIT = "none"  # the allocator that does nothing
UNIT_WORDS = {NS: "ns", INSTRUCTIONS: "instructions", SIMULATED: "cycles"}
PANEL_WORDS = {"size": "{} B", "batch": "batches of {}", "live_kib": "{} KiB of live objects",
               "layer": "served by: {}", "trace": "trace {}"}


class Measure(NamedTuple):
    """What a y axis shows."""

    metric: str
    label: str
    axis: str = LINEAR
    scale: float = 1
    needed: bool = False  # there is no picture without it


class Series(NamedTuple):
    name: str
    about: str
    style: Style


class Point(NamedTuple):
    panel: int
    series: int
    x: float
    row: Row


def counted(count: object, thing: str) -> str:
    return f"{count} {thing}" if str(count) == "1" else f"{count} {thing}s"


class Picture:
    def __init__(self, table: Table, across: str, measures: Sequence[Measure],
                 ignored: Sequence[str] = ()) -> None:
        """The `ignored` keys make no panels of their own."""
        self.rows = line_time.under_like_conditions(table.rows, [across, *table.keys()])
        self.table = Table(table.notes, self.rows)
        self.unit = self.rows[0].get("unit", "")
        self.is_native = "peak_kib" in table.metrics()
        self.usual_line_time = line_time.commonest(self.rows)
        cores = table.notes.get("cores", "")
        self.cores = int(cores) if re.fullmatch("[0-9]{1,6}", cores) else 0
        self.axis = axis_of(across, self.rows)
        self.measures = [measure for measure in measures
                         if any(has(row, measure.metric) for row in self.rows)]
        self.options = [key for key in OPTIONS if key != across and self._tells_apart(key)]
        self.panel_keys = table.keys(
            without=(*ALLOCATOR_KEYS, *ignored, across, "unit", "line_ns", "source"))
        panels = grouped(self.rows, self.panel_keys)
        series = {self._series_name(row): row for row in self.rows}
        if len(panels) > MOST_PANELS or len(series) > MOST_SERIES:
            raise BenchError(f"{len(panels)} cases of {len(series)} allocators are too many for "
                             f"one picture; plot at most {MOST_PANELS} of each at a time")
        self.headings = [self._heading(rows[0]) for rows in panels.values()]
        self.series = self._styled(series)
        self.points = self._points(list(panels.values()))

    def _tells_apart(self, option: str) -> bool:
        """Whether it has several values, or one allocator ran both with it and without."""
        values = {row[option] for row in self.rows if is_given(row, option)}
        tuned = {allocator_of(row) for row in self.rows if is_given(row, option)}
        plain = {allocator_of(row) for row in self.rows if not is_given(row, option)}
        return len(values) > 1 or not tuned.isdisjoint(plain)

    def _series_name(self, row: Row) -> str:
        words = [allocator_of(row), row.get("version"), as_typed(row, self.options),
                 row.get("tuning"), row.get("source")]
        return " ".join(word for word in words if word and word != NOTHING)

    def _styled(self, series: dict[str, Row]) -> list[Series]:
        """The limit comes first, so that it is drawn beneath the others."""
        names = sorted(series, key=lambda name: allocator_of(series[name]) != LIMIT)
        plainest_first = sorted(names, key=lambda name: name != allocator_of(series[name]))
        styles = dict(zip(plainest_first, styles_for([series[name] for name in plainest_first])))
        about = {**self.table.notes, f"alloc {LIMIT}": "the limit: the workload with no allocator"}
        return [Series(name, about.get(f"alloc {name}", ""), styles[name]) for name in names]

    def _heading(self, row: Row) -> tuple[str, str]:
        """The case, and what its workload does."""
        values = {key: row[key] for key in self.panel_keys if row[key] != NOTHING}
        workload = values.pop("workload", "")
        thing = "thread" if self.is_native else "hart"
        words = ", ".join(counted(value, thing) if key == "harts"
                          else PANEL_WORDS.get(key, "{}").format(value)
                          for key, value in values.items())
        about = self.table.notes.get(f"workload {workload}", "")
        return (": ".join(filter(None, [workload, words])),
                about.removeprefix("an allocation and a free, "))

    def _points(self, panels: Sequence[Sequence[Row]]) -> list[Point]:
        """A row without the option along x is a level line, where its series has no other."""
        numbers = {series.name: number for number, series in enumerate(self.series, 1)}
        places, key = self.axis.places, self.axis.key
        ends = {min(places.values()), max(places.values())}
        points = []
        for panel, rows in enumerate(panels, 1):
            swept = {self._series_name(row) for row in rows if row[key] != NOTHING}
            for row in rows:
                name = self._series_name(row)
                if row[key] != NOTHING:
                    points.append(Point(panel, numbers[name], places[row[key]], row))
                elif name not in swept:
                    points += [Point(panel, numbers[name], end, row) for end in ends]
        return sorted(points, key=lambda point: point[:3])

    def is_unlike(self, row: Row) -> bool:
        """One hart has no time of a line, and harts that take turns often have none."""
        time = row.get("line_ns", NOTHING)
        if time == NOTHING and (row.get("harts") == "1" or self.is_crowded(row)):
            return False
        return time != self.usual_line_time

    def is_crowded(self, row: Row) -> bool:
        return self.unit == NS and 0 < self.cores < int(row.get("harts", 0))

    def _clock(self) -> str:
        if self.unit == SIMULATED:
            return "Simulated: these figures come from a model, in which a cycle is a nanosecond"
        if self.unit == INSTRUCTIONS:
            return "Counted by QEMU under -icount"
        where = "Natively" if self.is_native else "Under QEMU"
        return f"{where} on a host with {counted(self.cores, 'core')}" if self.cores else where

    def conditions(self) -> list[str]:
        """Sentences that say what the figures hold for."""
        repeats = {round(float(row["repeats"])) for row in self.rows}
        clock = self._clock()
        if max(repeats) > 1:
            most = f"up to {max(repeats)}" if len(repeats) > 1 else str(max(repeats))
            clock += f"; medians of {most} runs"
            figures = (figure(row, self.measures[0].metric) for row in self.rows)
            if any(one.low < one.high for one in figures):
                clock += ", with their range"
        sentences = [clock]
        if "pair" in self.measures[0].label:
            sentences.append("A pair is an allocation and its free")
        common = {key: row[key] for row in self.rows for key in OPTIONS
                  if key not in (*self.options, self.axis.key) and is_given(row, key)}
        if common:
            sentences.append(f"With {as_typed(common, common)}")
        if self.axis.key == "workload":
            sentences.append("Each workload is shown at one size and batch")
        if self.usual_line_time != NOTHING:
            sentences.append(f"A cache line took about {self.usual_line_time} ns between cores")
        if any(map(self.is_unlike, self.rows)):
            sentences.append("Ringed: the cores were not known to be at the others' distance, so "
                             "do not compare")
        if any(map(self.is_crowded, self.rows)):
            where = "Shaded: harts" if self.axis.key == "harts" else "Harts"
            sentences.append(f"{where} beyond the host's cores took turns")
        if any(point.row[self.axis.key] == NOTHING for point in self.points):
            sentences.append("A level line was measured once, without the option")
        if self.table.notes.get("machines"):
            sentences.append(self.table.notes["machines"])
        return sentences
