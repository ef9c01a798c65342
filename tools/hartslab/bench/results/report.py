"""The results as Markdown, for the docs to quote."""

import math
import statistics
from typing import Mapping, NamedTuple, Sequence

from hartslab.bench.results import markdown
from hartslab.bench.results.comparison import (ALLOCATOR_KEYS, OTHER_MALLOCS, OUR_MALLOC,
                                               Comparison, comparisons)
from hartslab.bench.results.line_time import CHANGED
from hartslab.bench.results.markdown import number
from hartslab.bench.results.table import (INSTRUCTIONS, NOTHING, NS, Row, Table, grouped, has,
                                          is_given, median, values_of)

LEAST_SHARE = 1 / 3  # of the repeats, which must have had like conditions for a ratio to count


class Section(NamedTuple):
    """One metric of a suite, with a column for each allocator."""

    what: str
    metric: str
    unit: str = ""


class Rivals(NamedTuple):
    ours: str
    others: Sequence[str]
    sections: Sequence[Section]


RIVALS = {
    "linux": Rivals("percpu-call", ["linux"], [
        Section("Instructions a pair", "per_pair", INSTRUCTIONS),
        Section("Pairs a second", "pairs_per_s", NS), Section("Peak pages", "peak_pages", NS),
        Section("Packing", "packing", NS)]),
    "host": Rivals(OUR_MALLOC, OTHER_MALLOCS, [
        Section("Nanoseconds a pair, of all threads", "per_pair"),
        Section("Growth of the resident set in KiB", "peak_kib"), Section("Packing", "packing")]),
    "programs": Rivals(OUR_MALLOC, OTHER_MALLOCS, [
        Section("Seconds", "seconds"), Section("Peak of the resident set in KiB", "peak_kib")]),
}


def medians(table: Table) -> str:
    """Every row. The keys that are the same in all of them stand above the table."""
    keys = [key for key in table.keys() if len(grouped(table.rows, [key])) > 1]
    same = [f"{key}={table.rows[0][key]}" for key in table.keys(without=keys)]
    lines = []
    for row in table.rows:
        figures = [number(median(row, metric)) for metric in table.metrics()]
        lines.append([*values_of(row, keys), *figures])
    opening = f"With {', '.join(same)}:\n\n" if same else ""
    return opening + markdown.table(keys + table.metrics(), lines)


def name_of(row: Row) -> str:
    return words_of(row, ["alloc", "version"])


def words_of(row: Row, keys: Sequence[str]) -> str:
    return " ".join(row[key] for key in keys if is_given(row, key))


def ranges(found: Sequence[Comparison], keys: Sequence[str]) -> str:
    """Of all the ratios, and of those for each count of harts and time of a line."""
    groups = {"all": list(found)}
    for one in found:
        conditions = [f"{key}={one.ours[key]}" for key in ("harts", "line_ns")
                      if is_given(one.ours, key)]
        if conditions:
            groups.setdefault(" ".join(conditions), []).append(one)
    lines = []
    for name, group in groups.items():
        group.sort(key=lambda one: one.ratio)
        ratios = [one.ratio for one in group]
        ends = [f"{one.ratio:.2f} ({words_of(one.ours, keys)})" for one in (group[0], group[-1])]
        lines.append([name, str(len(group)), f"{statistics.median(ratios):.2f}",
                      f"{statistics.geometric_mean(ratios):.2f}", *ends])
    return markdown.table(["ratios", "cases", "median", "geometric mean", "least", "most"], lines)


def side_by_side(table: Table, rivals: Rivals, section: Section) -> str:
    rows = [row for row in table.rows if has(row, section.metric)
            and section.unit in ("", row.get("unit")) and row.get("line_ns") != CHANGED]
    shown = Table(table.notes, rows)
    enough = math.ceil(LEAST_SHARE * max((float(row["repeats"]) for row in rows), default=0))
    found = [one for one in comparisons(shown, section.metric, rivals.ours, rivals.others)
             if one.repeats >= enough and one.own_figure and one.best_other]
    if not found:
        return ""
    keys = table.keys(without=(*ALLOCATOR_KEYS, "unit"))
    names = list(dict.fromkeys(map(name_of, rows)))
    ratios = {values_of(one.ours, keys): f"{one.ratio:.2f}" for one in found}
    lines = []
    for case, own in grouped(rows, keys).items():
        cells = {name_of(row): number(median(row, section.metric)) for row in own}
        lines.append([*case, *(cells.get(name, NOTHING) for name in names),
                      ratios.get(case, NOTHING)])
    meaning = f"A ratio is `{rivals.ours}` over the best of {', '.join(rivals.others)}"
    if enough > 1:
        meaning += f", where each ran at least {enough} times under like conditions"
    return "\n".join([f"### {section.what}\n", f"{meaning}.\n", ranges(found, keys),
                      markdown.table([*keys, *names, "ratio"], lines)])


def report(tables: Mapping[str, Table]) -> str:
    parts: list[str] = []
    for name, table in tables.items():
        notes = table.notes
        parts.append(f"## {name}: {notes.get('suite')}\n\n`{notes.get('command')}` on "
                     f"{notes.get('machine')}, {notes.get('cores')} cores.\n")
        if "linux" in notes:
            parts.append(f"Linux {notes['linux']}.\n")
        rivals = RIVALS.get(name)
        sections = [side_by_side(table, rivals, one) for one in rivals.sections] if rivals else []
        parts += list(filter(None, sections)) or [medians(table)]
    return "\n".join(parts)
