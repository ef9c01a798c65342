"""Finds what the user varied, so that it can go on the x axis.

A table has a view for each unit of time and each option that took several values. The first view
keeps the picture's plain name. The others add to it, as in throughput-batch.png.

A view gives its script ACROSS (the column along x), X_LABEL and UNIT. Each row gains `case`, which
is the title of its panel. For any option but the harts, ACROSS is the new column `x`, which spaces
the values by their logarithms, and TIC_AT and TIC_NAME say where they lie.
"""

import math
import re
from typing import Dict, List, NamedTuple, Sequence

from hartslab.bench.results.table import NOTHING, Row

AXES = {"harts": "harts", "batch": "batch (-b)", "size": "object size in bytes (-s)",
        "magazine": "objects in a magazine (-M)", "depot": "free memory a hart may keep (-D)"}
IN_TUNING = {"magazine": r"-M (\d{1,9})\b ?", "depot": r"-D (\d{1,9})\b ?"}
OTHER_KEYS = ("workload", "alloc", "tuning", "source")
MOST_TICS = 10


class View(NamedTuple):
    suffix: str
    rows: List[Row]  # as they are in the table
    drawn: List[Row]  # copies, with what the script needs
    variables: Dict[str, Sequence[str]]


def value_on(axis: str, row: Row) -> str:
    """Empty for a run that left the setting to the cache."""
    if axis not in IN_TUNING:
        return row.get(axis, "")
    found = re.search(IN_TUNING[axis], row.get("tuning", ""))
    return found[1] if found else ""


def without(axis: str, row: Row) -> Row:
    if axis not in IN_TUNING:
        return {**row, axis: ""}
    return {**row, "tuning": re.sub(IN_TUNING[axis], "", row.get("tuning", "")).strip() or NOTHING}


def was_varied(axis: str, rows: Sequence[Row]) -> bool:
    """Whether two rows differ in that alone."""
    first_values: Dict[str, str] = {}
    for row in rows:
        rest, value = without(axis, row), value_on(axis, row)
        case = str([rest.get(key) for key in (*AXES, *OTHER_KEYS)])
        if value and first_values.setdefault(case, value) != value:
            return True
    return False


def title_of(row: Row) -> str:
    forms = {"size": "{} B", "batch": "batches of {}",
             "harts": "{} hart" + "s" * (row.get("harts") != "1")}
    return f"{row.get('workload')}: " + ", ".join(
        form.format(row[key]) for key, form in forms.items() if row.get(key))


def position(value: int) -> float:
    return math.log2(value) if value > 0 else -1


def view_across(axis: str, rows: Sequence[Row], suffix: str) -> View:
    workloads = list(dict.fromkeys(row.get("workload") for row in rows))
    rows = sorted((row for row in rows if value_on(axis, row)),
                  key=lambda row: (workloads.index(row.get("workload")), int(value_on(axis, row))))
    values = [int(value_on(axis, row)) for row in rows]
    tics, least_gap = [min(values)], (position(max(values)) - position(min(values))) / MOST_TICS
    for value in sorted(values):
        if value != tics[-1] and position(value) - position(tics[-1]) >= least_gap:
            tics.append(value)
    drawn = [{**(without(axis, row) if axis in IN_TUNING else row), "x": str(position(value)),
              "case": title_of(without(axis, row))} for row, value in zip(rows, values)]
    return View(suffix, rows, drawn, {
        "ACROSS": "harts" if axis == "harts" else "x", "X_LABEL": AXES[axis],
        "UNIT": rows[0].get("unit", ""), "TIC_NAME": list(map(str, tics)),
        "TIC_AT": [str(position(value)) for value in tics]})


def rows_by_axis(rows: Sequence[Row]) -> Dict[str, List[Row]]:
    """A workload is shown across each option that was varied for it, or else across the harts."""
    workloads: Dict[str, List[Row]] = {}
    for row in rows:
        workloads.setdefault(row.get("workload", ""), []).append(row)
    varied = {name: [axis for axis in AXES if was_varied(axis, own)]
              for name, own in workloads.items()}
    found = {axis: [row for name, own in workloads.items() if axis in varied[name] for row in own]
             for axis in AXES}
    found = {axis: own for axis, own in found.items() if own}
    for name, own in workloads.items():
        if not varied[name]:
            found.setdefault("harts", []).extend(own)
    return found


def views_of(rows: Sequence[Row]) -> List[View]:
    views: List[View] = []
    for unit in dict.fromkeys(row.get("unit") for row in rows):
        start = f"-{unit}" if views else ""
        own = [row for row in rows if row.get("unit") == unit and row.get("harts")]
        views += [view_across(axis, shown, start + f"-{axis}" * (place > 0))
                  for place, (axis, shown) in enumerate(rows_by_axis(own).items())]
    return views
