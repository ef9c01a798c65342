"""The time that a cache line takes from one core to another.

A host may move its cores apart for seconds at a time, which makes work that crosses harts several
times slower. So the time is a key of each case, `line_ns`, and only rows that agree in it are
compared. It is a number of nanoseconds, CHANGED, or NOTHING where it was not measured.
"""

from collections import Counter
from typing import Iterable, Mapping, Optional, Sequence

from hartslab.bench.results.table import NOTHING, Row, grouped

CHANGED = "changed"  # during the run
ALIKE = 2  # times that differ by no more than this factor count as the same


def of_run(before: Optional[int], after: Optional[int]) -> str:
    """To two digits, so that there are never many different values."""
    times = [time for time in (before, after) if time]
    if not times:
        return NOTHING
    if max(times) > ALIKE * min(times):
        return CHANGED
    return f"{float(f'{sum(times) / len(times):.2g}'):.0f}"


def merged(runs: Mapping[str, int]) -> dict[str, str]:
    """Given how many runs had each time, maps each time to the median of those that are alike.
    The range that holds the most runs is taken first."""
    left = sorted(int(time) for time in runs if time.isdecimal())
    mapping = {time: time for time in runs}
    while left:
        ranges = ([time for time in left if least <= time <= ALIKE * least] for least in left)
        alike = max(ranges, key=lambda times: sum(runs[str(time)] for time in times))
        below_median = sum(runs[str(time)] for time in alike) / 2
        for median in alike:
            below_median -= runs[str(median)]
            if below_median <= 0:
                break
        mapping.update((str(time), str(median)) for time in alike)
        left = [time for time in left if time not in alike]
    return mapping


def runs_by_time(rows: Iterable[Row]) -> Counter[str]:
    runs: Counter[str] = Counter()
    for row in rows:
        runs[row.get("line_ns", NOTHING)] += round(float(row["repeats"]))
    return runs


def commonest(rows: Iterable[Row]) -> str:
    runs = runs_by_time(rows)
    return max((time for time in runs if time.isdecimal()), key=runs.__getitem__, default=NOTHING)


def under_like_conditions(rows: Sequence[Row], keys: Sequence[str]) -> list[Row]:
    """One row for each case: with the commonest time of a line, or else with the most runs."""
    usual = commonest(rows)

    def merit(row: Row) -> tuple[bool, bool, float]:
        return row.get("line_ns") == usual, row.get("line_ns") != CHANGED, float(row["repeats"])

    cases = grouped(rows, [key for key in keys if key != "line_ns"])
    return [max(own, key=merit) for own in cases.values()]


def are_alike(first: Row, second: Row) -> bool:
    """Of two rows, which may be from different tables."""
    times = [row.get("line_ns", NOTHING) for row in (first, second)]
    if all(time.isdecimal() for time in times):
        return max(map(int, times)) <= ALIKE * min(map(int, times))
    return times == [NOTHING, NOTHING]
