"""Compares result tables with earlier ones, and marks the changes that exceed the noise."""

from typing import Mapping

from hartslab.bench.results import line_time, markdown
from hartslab.bench.results.table import (INSTRUCTIONS, Figure, Table, figure, grouped, has,
                                          values_of)

# A few repeats can agree by luck, so a change must also be this large.
LEAST_CHANGE = 0.05
LEAST_COUNTED_CHANGE = 0.01  # of an instruction count, which has no noise


def exceeds_noise(old: Figure, new: Figure, least: float) -> bool:
    noise = max(old.high - old.low, new.high - new.low, least * abs(old.median))
    return abs(new.median - old.median) > noise


def changes(name: str, old: Table, new: Table) -> tuple[int, list[list[str]]]:
    """How many figures both tables have, and a line for each that has changed."""
    # A key may be new. The lock is one that users change between two runs.
    keys = [key for key in new.keys(without=("line_ns", "lock")) if key in old.keys()]
    both_timed_a_line = "line_ns" in old.keys() and "line_ns" in new.keys()
    earlier = grouped(old.rows, keys)
    compared, lines = 0, []
    for row in new.rows:
        was = next((was for was in earlier.get(values_of(row, keys), [])
                    if not both_timed_a_line or line_time.are_alike(was, row)), None)
        if not was:
            continue
        case = " ".join(f"{key}={row[key]}" for key in keys)
        least = LEAST_COUNTED_CHANGE if row.get("unit") == INSTRUCTIONS else LEAST_CHANGE
        for metric in (metric for metric in new.metrics() if has(was, metric) and has(row, metric)):
            before, after = figure(was, metric), figure(row, metric)
            compared += 1
            if not exceeds_noise(before, after, least):
                continue
            better = (after.median > before.median) == (metric in new.names("higher_is_better"))
            change = f"{after.median / before.median - 1:+.1%}" if before.median else "from 0"
            lines.append([name, case, metric, markdown.number(before.median),
                          markdown.number(after.median), change, "better" if better else "WORSE"])
    return compared, lines


def compare(old: Mapping[str, Table], new: Mapping[str, Table]) -> str:
    compared, lines, remarks = 0, [], []
    for name, table in new.items():
        count, changed = changes(name, old[name], table) if name in old else (0, [])
        compared += count
        lines += changed
        if not count:
            remarks.append(f"{name}: the earlier results have none of its cases\n")
            continue
        if "line_ns" in table.keys() and "line_ns" not in old[name].keys():
            remarks.append(f"{name}: the earlier results do not say how far apart the cores were\n")
        remarks += [f"{name}: the earlier results are from another {note} "
                    f"({old[name].notes.get(note)})\n" for note in ("machine", "qemu")
                    if old[name].notes.get(note) != table.notes.get(note)]
    heading = "suite", "case", "metric", "before", "now", "change", "verdict"
    worse = sum(line[-1] == "WORSE" for line in lines)
    return ((markdown.table(heading, lines) + "\n" if lines else "") + "".join(remarks)
            + f"{compared} figures compared: {len(lines) - worse} better, {worse} worse, "
            f"{compared - len(lines)} within the noise\n")
