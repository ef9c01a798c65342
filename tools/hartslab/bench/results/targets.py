"""The targets of the design, each judged by its worst cell."""

import statistics
from typing import Callable, Dict, Iterable, List, Mapping, NamedTuple, Sequence, Tuple

from hartslab.bench.results import markdown
from hartslab.bench.results.cells import (OURS, OURS_CALLED, Duel, against_linux, against_mallocs,
                                          cell_name, duels, shape_of, value)
from hartslab.bench.results.markdown import number, verdict
from hartslab.bench.results.table import INSTRUCTIONS, NS, Row, Table, Value
from hartslab.bench.suites.kernel import HUGE_BATCH
from hartslab.bench.suites.slabbench import PAGE_BYTES

# Workloads in which a hart frees only what it allocated, and those in which objects cross harts.
OWN_OBJECTS = ("batch", "shuffle", "queue")
HANDED_OVER = ("remote", "mixed")

# Instructions a pair that the allocator took with a shelf and a depot, on one hart.
EARLIER_COSTS = {("cold", 4096): 88.3, ("bulk", 64): 13.9, ("shuffle", HUGE_BATCH): 87.6}

LINUX_SHARE, LINUX_TIMES, LINUX_PAGES = 0.36, 3, 1.15

Figures = Iterable[Tuple[Row, float]]
Finder = Callable[[Table], Figures]


class Target(NamedTuple):
    measure: str
    suite: str
    figures: Finder
    bound: float
    at_least: bool = False

    def met(self, figure: float) -> bool:
        return figure >= self.bound if self.at_least else figure <= self.bound


def ours(metric: str, workloads: Sequence[str] = ()) -> Finder:
    """Older results may lack the metric."""
    return lambda table: [(row, value(row, metric)) for row in table.select(alloc=OURS)
                          if row["workload"] in (workloads or [row["workload"]]) and metric in row]


def only(finder: Finder, **keys: Value) -> Finder:
    return lambda table: finder(Table(table.notes, table.select(**keys)))


def usual_batches(finder: Finder) -> Finder:
    return lambda table: [(row, figure) for row, figure in finder(table)
                          if int(row["batch"]) < HUGE_BATCH]


def speed_over_one_hart(workloads: Sequence[str], harts: int) -> Finder:
    return lambda table: [
        (row, value(alone, "per_pair") / value(row, "per_pair"))
        for row in table.select(alloc=OURS, harts=harts) if row["workload"] in workloads
        for alone in table.select(**dict(shape_of(row), harts="1"), alloc=OURS)]


def price_of_calls(table: Table) -> Figures:
    return [(duel.ours, value(duel.ours, "per_pair") - duel.best("per_pair"))
            for duel in duels(table, OURS_CALLED, [OURS])]


def is_large(row: Row) -> bool:
    return int(row["size"]) > PAGE_BYTES


def share_of_linux(large: bool) -> Finder:
    return lambda table: [(duel.ours, duel.share()) for duel in against_linux(table, INSTRUCTIONS)
                          if is_large(duel.ours) == large]


def times_linux(table: Table) -> Figures:
    return [(duel.ours, 1 / duel.share()) for duel in against_linux(table, NS)
            if int(duel.ours["harts"]) <= 2]


def pages_allowed(duel: Duel) -> float:
    least = duel.best("peak_pages")
    return max(LINUX_PAGES * least, least + int(duel.ours["harts"]))


def share_of_pages(table: Table) -> Figures:
    return [(duel.ours, value(duel.ours, "peak_pages") / pages_allowed(duel))
            for duel in against_linux(table, NS)]


def share_of_mallocs(metric: str) -> Finder:
    return lambda table: [(duel.ours, duel.share(metric)) for duel in against_mallocs(table)]


def beyond_locked(workload: str, metric: str, times: float = 1) -> Finder:
    return lambda table: [(duel.ours, value(duel.ours, metric) - times * duel.best(metric))
                          for duel in duels(table, OURS, ["locked"], workload=workload)]


def listed(workloads: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in workloads)


OWN, HANDED = listed(OWN_OBJECTS), listed(HANDED_OVER)
TARGETS = [
    Target("Instructions a pair within the magazine", "sweep",
           only(ours("per_pair", ["batch"]), batch=16), 37),
    Target(f"Instructions a pair, batches up to 4096, 1 and 8 harts: {OWN}", "sweep",
           usual_batches(ours("per_pair", OWN_OBJECTS)), 60),
    Target("Of those, held", "sweep", usual_batches(ours("held", OWN_OBJECTS)), 2),
    Target(f"Instructions a pair, 1 to 32 harts: {OWN}", "held", ours("per_pair", OWN_OBJECTS), 60),
    Target("Of those, held", "held", ours("held", OWN_OBJECTS), 2),
    Target("Instructions on 1 hart over those on 32", "held", speed_over_one_hart(OWN_OBJECTS, 32),
           0.95, at_least=True),
    Target(f"Instructions a pair, 1 to 32 harts: {HANDED}", "held", ours("per_pair", HANDED_OVER),
           75),
    Target("Of those, held", "held", ours("held", HANDED_OVER), 4),
    *(Target(f"`{name}` x {batch}, instructions a pair, against those with a depot", "sweep",
             only(ours("per_pair", [name]), batch=batch, harts=1), cost)
      for (name, batch), cost in EARLIER_COSTS.items()),
    Target("The price of calls, in instructions", "sweep", price_of_calls, 10),
    Target("Behind calls, share of the better Linux's instructions", "linux",
           share_of_linux(large=False), LINUX_SHARE),
    Target("The same, objects of 8 to 64 KiB", "linux", share_of_linux(large=True), 1),
    Target("Behind calls, times the better Linux's throughput, 1 and 2 harts", "linux",
           times_linux, LINUX_TIMES, at_least=True),
    Target(f"Peak pages, over {LINUX_PAGES} times Linux's or one a hart more", "linux",
           share_of_pages, 1),
    Target("`regrow`: pages under the new objects, beyond `locked`'s", "packing",
           beyond_locked("regrow", "live_pages"), 64),
    Target("`churn`: pages kept, beyond 1.5 times `locked`'s", "packing",
           beyond_locked("churn", "kept_pages", 1.5), 32),
    Target("Two nodes: instructions a pair, beyond one node's", "nodes", ours("more_per_pair"), 10),
    Target("Objects from the other of two nodes, percent", "nodes", ours("foreign_percent"), 1),
    Target(f"Two harts over one, wall time: {OWN}", "scaling", speed_over_one_hart(OWN_OBJECTS, 2),
           1.8, at_least=True),
    Target(f"The same: {HANDED}", "scaling", speed_over_one_hart(HANDED_OVER, 2), 1.4,
           at_least=True),
    Target("Our malloc in the workloads, time over the fastest other's", "host",
           share_of_mallocs("per_pair"), 1),
    Target("Our malloc in packaged programs, time over the fastest other's", "programs",
           share_of_mallocs("seconds"), 1.15),
    Target("The same, memory over the leanest other's", "programs", share_of_mallocs("peak_kib"),
           1.5),
]


def judged(target: Target, tables: Mapping[str, Table]) -> List[str]:
    table = tables.get(target.suite)
    figures = sorted(target.figures(table) if table else (), key=lambda pair: pair[1],
                     reverse=not target.at_least)
    start = [target.measure,
             f"{'at least' if target.at_least else 'at most'} {number(target.bound)}"]
    if not figures:
        return [*start, "", "", "", "", f"not measured (`{target.suite}`)"]
    (row, worst), met = figures[0], sum(target.met(figure) for _, figure in figures)
    return [*start, number(statistics.median(figure for _, figure in figures)), number(worst),
            cell_name(row), f"{met} of {len(figures)}", verdict(met == len(figures))]


def headline(linux: Table) -> str:
    """The usual cell, which is what `slabbench -m` runs, and beside it the worst."""
    rows: Dict[str, List[str]] = {}
    for unit in INSTRUCTIONS, NS:
        for duel in sorted(against_linux(linux, unit), key=Duel.share):
            harts = duel.ours["harts"]
            mine, theirs = value(duel.ours, "per_pair"), duel.best("per_pair")
            if unit == INSTRUCTIONS:
                name, text = "Instructions a pair", f"{mine:.0f} against {theirs:.0f}"
            else:
                name = f"Million pairs a second, {harts} hart{'s' * (harts != '1')}"
                mine, theirs = 1e3 / mine, 1e3 / theirs
                text = f"{number(mine)} against {number(theirs)}"
            row = rows.setdefault(name, [name, "", "", ""])
            row[2:] = f"{text} ({mine / theirs:.2f}x)", cell_name(duel.ours)
            if [duel.ours[key] for key in ("workload", "size", "batch")] == ["batch", "504", "16"]:
                row[1] = row[2]
    heading = "Behind calls, against the better Linux", "`batch` 504 B x 16", "worst", "worst cell"
    return markdown.table(heading, sorted(rows.values()))


def summary(tables: Mapping[str, Table]) -> str:
    heading = "measure", "target", "median cell", "worst", "worst cell", "cells met", "met"
    opening = [f"## Headline\n\n{headline(tables['linux'])}"] if "linux" in tables else []
    return "\n".join([*opening, "## Targets\n", markdown.table(
        heading, [judged(target, tables) for target in TARGETS])])
