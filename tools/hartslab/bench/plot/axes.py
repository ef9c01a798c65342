"""What goes on a picture's x axis, and where on it each value lies."""

import math
from typing import NamedTuple, Sequence

from hartslab.bench.results.options import OPTIONS
from hartslab.bench.results.table import Row, Table, grouped, is_given

# What a user can vary, in the order in which the pictures are drawn.
VARIABLES = {"harts": "harts", "batch": "batch (-b)", "size": "object size in bytes (-s)",
             **{key: f"{option.meaning} ({option.prefix[:-1]})" for key, option in OPTIONS.items()}}
LABELS = {**VARIABLES, "memory_mib": "memory in MiB", "step": "allocations and frees"}
TIC_LETTERS = 30  # that fit along an axis
ZERO = 0.5  # where 0 lies on a logarithmic axis


class Axis(NamedTuple):
    key: str
    places: dict[str, float]  # of each value
    tics: list[str]
    is_log: bool
    is_joined: bool  # lines join numbers, but not names

    @property
    def label(self) -> str:
        return LABELS.get(self.key, "")

    @property
    def span(self) -> float:
        """From the first value to the last; in doublings, on a logarithmic axis."""
        least, most = min(self.places.values()), max(self.places.values())
        return max(math.log2(most / least) if self.is_log else most - least, 1)

    def moved(self, place: float, by: float) -> float:
        return place * math.pow(2, by) if self.is_log else place + by


def axis_of(key: str, rows: Sequence[Row]) -> Axis:
    values = list(dict.fromkeys(row[key] for row in rows if is_given(row, key)))
    if key not in LABELS or not all(value.isdecimal() for value in values):
        return Axis(key, {value: at for at, value in enumerate(values)}, values, False, False)
    values.sort(key=int)
    is_log = key != "step" and int(values[-1]) >= 8 * max(int(values[0]), 1)
    places = {value: max(int(value), ZERO) if is_log else int(value) for value in values}
    axis = Axis(key, places, [], is_log, True)
    most_tics = max(TIC_LETTERS // (len(values[-1]) + 2), 1)
    powers = [value for value in values if is_log and math.log2(places[value]).is_integer()]
    for value in powers if len(values) > 2 * most_tics and len(powers) > 2 else values:
        if not axis.tics or places[value] >= axis.moved(places[axis.tics[-1]],
                                                        axis.span / (most_tics + 2)):
            axis.tics.append(value)
    return axis


def was_varied(key: str, table: Table, rows: Sequence[Row]) -> bool:
    """Whether two rows differ in that alone."""
    given = [row for row in rows if is_given(row, key)]
    others = table.keys(without=(key, "line_ns", "headline"))
    return len(grouped(given, [*others, key])) > len(grouped(given, others))


def rows_by_variable(table: Table, rows: Sequence[Row]) -> dict[str, list[Row]]:
    """A workload is shown across each thing that was varied for it, or else across the harts."""
    shown: dict[str, list[Row]] = {key: [] for key in VARIABLES}
    unvaried = []
    for own in grouped(rows, ["workload"]).values():
        varied = [key for key in VARIABLES if was_varied(key, table, own)]
        for key in varied:
            shown[key] += own
        if not varied:
            unvaried += own
    shown = {key: own for key, own in shown.items() if own}
    if unvaried:
        shown.setdefault("harts", []).extend(unvaried)
    return shown
