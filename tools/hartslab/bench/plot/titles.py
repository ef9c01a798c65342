"""The point that a picture makes. It is worked out from the figures, so that it is true of anyone's
run. Each function gives no title if the picture lacks the allocators that it speaks of."""

import statistics
from typing import Callable, Iterable, Sequence

from hartslab.bench.plot.picture import UNIT_WORDS, Picture, counted
from hartslab.bench.results.comparison import best_supported, comparisons
from hartslab.bench.results.markdown import number
from hartslab.bench.results.table import NOTHING, Table, grouped, median, values_of

Title = Callable[[Picture, Table], str]  # the table has the rows that are not shown too

# Each adds one thing to the one before: an allocator, and its magazine if that is not the usual.
STEP_KEYS = ("alloc", "magazine")
STEPS = {"one lock": ("locked", NOTHING), "the active slab": ("pernode", "0"),
         "the magazine": ("pernode", NOTHING), "a node for each hart": ("percpu", NOTHING)}


def rounded(value: float) -> str:
    """To two digits."""
    return "0" if value < 0.005 else number(float(f"{value:.2g}"))


def from_to(values: Iterable[float]) -> str:
    in_order = sorted(values)
    return " to ".join(dict.fromkeys(map(rounded, [in_order[0], in_order[-1]])))


def comparing(text: str, metric: str, ours: str, others: Sequence[str], at_most: str = "") -> Title:
    """`text` may use {ratio}, {ours} and {others}, which become ranges over the picture's cases,
    and the {median} ratio. With `at_most`, only the cases with the {most} of that key count."""
    def title(picture: Picture, whole: Table) -> str:
        rows = [row for row in picture.rows if not picture.is_crowded(row)]
        found = comparisons(Table(picture.table.notes, rows), metric, ours, others)
        most = max((int(one.ours[at_most]) for one in found if at_most), default=0)
        found = [one for one in found if not at_most or int(one.ours[at_most]) == most]
        ratios = [one.ratio for one in found if one.best_other]
        # With several logs or options, a range would not say which is which.
        if not ratios or picture.options or "source" in picture.table.keys():
            return ""
        return text.format(ratio=from_to(ratios), median=rounded(statistics.median(ratios)),
                           ours=from_to(one.own_figure for one in found),
                           others=from_to(one.best_other for one in found),
                           unit=UNIT_WORDS.get(picture.unit),
                           most=counted(most, "hart") if at_most == "harts" else f"{most:,}")
    return title


def gain_of_each_step(picture: Picture, whole: Table) -> str:
    most = str(max(int(row["harts"]) for row in picture.rows))
    gains: list[list[float]] = []
    for rows in grouped(picture.table.select(harts=most), ["workload", "batch"]).values():
        speeds = {values_of(row, STEP_KEYS): median(row, "pairs_per_s") for row in rows}
        if not all(step in speeds for step in STEPS.values()):
            return ""
        in_order = [speeds[step] for step in STEPS.values()]
        gains.append([after / before for before, after in zip(in_order, in_order[1:])])
    steps = [f"{step} by up to {rounded(max(own))}"
             for step, own in zip(list(STEPS)[1:], zip(*gains))]
    return f"On {most} harts, each step from one lock multiplies the speed: {', '.join(steps)}"


def over_all_cases(text: str, metric: str, ours: str, others: Sequence[str]) -> Title:
    """For a picture that shows a few of its suite's cases. The title speaks of them all, so that
    the choice flatters nobody."""
    def title(picture: Picture, whole: Table) -> str:
        found = best_supported(comparisons(whole, metric, ours, others), whole)
        ratios = [one.ratio for one in found if one.best_other]
        if not ratios or "source" in whole.keys():
            return ""
        return (text.format(median=rounded(statistics.median(ratios)))
                + f" (the median of {counted(len(ratios), 'case')}, from {from_to(ratios)})")
    return title
