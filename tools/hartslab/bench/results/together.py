"""Joins the tables of several logs or result files, so that they can be drawn together."""

from pathlib import PurePath
from typing import Mapping

from hartslab.bench.results import line_time
from hartslab.bench.results.table import NOTHING, Row, Table, grouped

NOTES_OF_COLUMNS = ("keys", "higher_is_better", "lower_is_better")


def labels_for(sources: list[str]) -> dict[str, str]:
    short = {source: PurePath(source).name for source in sources}
    return short if len(set(short.values())) == len(short) else {name: name for name in sources}


def must_stay_apart(tables: list[Table], keys: list[str]) -> bool:
    """Logs of different cases add up. A result file was measured elsewhere, or at another time."""
    cases = [set(grouped(table.rows, keys)) for table in tables]
    return (sum(map(len, cases)) > len(set().union(*cases))
            or any("machine" in table.notes for table in tables))


def together(tables: Mapping[str, Table]) -> Table:
    """Each table is under its source's name, which becomes a key if the rows need one."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    joined = Table({}, [])
    for table in reversed(list(tables.values())):
        joined.notes.update(table.notes)
    joined.notes["cores"] = next(iter(tables.values())).notes.get("cores", "")
    for note in NOTES_OF_COLUMNS:
        names = (name for table in tables.values() for name in table.names(note))
        joined.notes[note] = " ".join(dict.fromkeys(names))
    keys = joined.keys()
    apart = must_stay_apart(list(tables.values()), joined.keys(without=["line_ns"]))
    if apart and "source" not in keys:
        joined.notes["keys"] += " source"
    labels = labels_for(list(tables))
    for source, table in tables.items():
        for row in table.rows:
            own: Row = {**dict.fromkeys(keys, NOTHING), **row}
            if apart:
                earlier = own.get("source", NOTHING)
                own["source"] = labels[source] + ("" if earlier == NOTHING else f" {earlier}")
            joined.rows.append(own)
    if "line_ns" in keys:
        times = line_time.merged(line_time.runs_by_time(joined.rows))
        for row in joined.rows:
            row["line_ns"] = times[row["line_ns"]]
    joined.notes["machines"] = "; ".join(f"{labels[source]} is from {table.notes['machine']}"
                                         for source, table in tables.items()
                                         if "machine" in table.notes)
    return joined
