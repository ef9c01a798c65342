"""The results as Markdown, each figure beside its target, for the docs to quote."""

import math
from typing import Callable, Dict, List, Mapping, Optional, Sequence

from hartslab.machine import POLICIES

from hartbench import BenchError, markdown
from hartbench.host import MALLOCS, OURS
from hartbench.kernel import FEATURES, PERCENTILES
from hartbench.markdown import number
from hartbench.slabbench import INSTRUCTIONS, NS, SYSTEM_CALLS
from hartbench.table import Row, Table, Value, figure

TARGET_HEADING = "figure", "measured", "target", "met"
SHAPE = "workload", "size", "batch", "harts"


def verdict(met: bool) -> str:
    return "yes" if met else "**no**"


def at_least(name: str, value: float, bound: float) -> List[str]:
    return [name, number(value), f"at least {number(bound)}", verdict(value >= bound)]


def at_most(name: str, value: float, bound: float) -> List[str]:
    return [name, number(value), f"at most {number(bound)}", verdict(value <= bound)]


def row_of(table: Table, **keys: Value) -> Row:
    row = table.find(**keys)
    if row is None:
        raise LookupError(" ".join(f"{key}={value}" for key, value in keys.items()))
    return row


def median(table: Table, metric: str, **keys: Value) -> float:
    return figure(row_of(table, **keys), metric).median


def with_spread(row: Row, metric: str) -> str:
    middle, low, high = figure(row, metric)
    return number(middle) + (f" ({number(low)} to {number(high)})" if low != high else "")


def shape_of(row: Row) -> Dict[str, str]:
    return {key: row[key] for key in ("unit", *SHAPE)}


def cells(row: Row, keys: Sequence[str] = SHAPE) -> List[str]:
    return [row[key] for key in keys]


def evenness(harts: int, cores: int) -> float:
    """The share of the cores that pinned harts can use: a run ends with the most crowded core."""
    return harts / (math.ceil(harts / cores) * cores)


def scaling(table: Table) -> str:
    def speed(harts: int, alloc: str = "percpu") -> float:
        return median(table, "pairs_per_s", workload="batch", alloc=alloc, harts=harts)

    cores = min(int(table.notes["cores"]), 4)
    locks = median(table, "locks_per_1000", workload="batch", alloc="percpu", harts=4)
    rows = [at_most("percpu on 4 harts: locks per 1000 pairs", locks, 1),
            at_least("percpu on 4 harts: times locked", speed(4) / speed(4, "locked"), 5)]
    rows += [at_least(f"{harts} harts: share of linear scaling", speed(harts) / speed(1) / harts,
                      0.9) for harts in range(2, cores + 1)]
    rows += [at_least(f"{harts} harts: share of the throughput on {cores}",
                      speed(harts) / speed(cores), 0.9 * evenness(harts, cores))
             for harts in range(cores + 1, 5)]
    return "Workload batch, 504 bytes, batches of 16.\n\n" + markdown.table(TARGET_HEADING, rows)


def batch(table: Table) -> str:
    count = median(table, "per_pair", unit=INSTRUCTIONS, alloc="percpu", size=504, batch=16)
    name = "percpu, 504 bytes, batch 16: instructions a pair, with the loop"
    return markdown.table(TARGET_HEADING, [at_most(name, count, 60)])


def system_calls(table: Table) -> str:
    def speed(workload: str, harts: int, alloc: str = "percpu") -> float:
        return median(table, "pairs_per_s", unit=NS, workload=workload, harts=harts, alloc=alloc)

    rows = [at_least(f"{workload}: 2 harts, times 1 hart", speed(workload, 2) / speed(workload, 1),
                     1) for workload in ("open", "pipe")]
    for workload in SYSTEM_CALLS:
        rows += [at_least(f"{workload} on {harts}: percpu, times locked",
                          speed(workload, harts) / speed(workload, harts, "locked"), 1)
                 for harts in range(1, 5)]
        ours, locked = (median(table, "per_pair", unit=INSTRUCTIONS, workload=workload, alloc=alloc)
                        for alloc in POLICIES)
        rows.append(at_most(f"{workload}: instructions, against locked", ours, locked))
    return markdown.table(TARGET_HEADING, rows)


def remote(table: Table) -> str:
    """Constant memory: a leak would give ten times the pages, and timing moves them a little."""
    return markdown.table(TARGET_HEADING, [
        at_most(f"{row['harts']} harts: peak pages at ten times the pairs, against "
                f"{row['peak_pages']} and a tenth",
                median(table, "peak_pages", harts=row["harts"], length=10),
                1.1 * figure(row, "peak_pages").median) for row in table.select(length=1)])


def boot(table: Table) -> str:
    return markdown.table(TARGET_HEADING, [
        at_most("seconds to the prompt, 4 harts", median(table, "boot_seconds"), 2),
        at_most("idle guest: percent of a host core", median(table, "idle_cpu_percent"), 5)])


def against_linux(table: Table, unit: str, metric: str, ratio_name: str,
                  ratio: Callable[[float, float], float], met: Callable[[float], bool]) -> str:
    rows = []
    for linux in table.select(unit=unit, alloc="linux"):
        ours, called = (row_of(table, **shape_of(linux), alloc=alloc)
                        for alloc in ("percpu", "percpu-call"))
        value = ratio(figure(ours, metric).median, figure(linux, metric).median)
        rows.append(cells(linux) + [with_spread(row, metric) for row in (ours, called, linux)]
                    + [f"{value:.2f}", verdict(met(value))])
    return markdown.table((*SHAPE, "percpu", "percpu-call", "Linux", ratio_name, "met"), rows)


def linux(table: Table) -> str:
    return "\n".join([
        "Instructions a pair, with the loop. Target: at most a third of Linux's.\n",
        against_linux(table, INSTRUCTIONS, "per_pair", "share of Linux's",
                      lambda ours, theirs: ours / theirs, lambda share: share <= 1 / 3),
        "Wall time, in ns a pair of all harts. Target: at least 3 times Linux's throughput.\n",
        against_linux(table, NS, "per_pair", "times as fast",
                      lambda ours, theirs: theirs / ours, lambda times: times >= 3),
        "Peak pages in slabs. Target: at most 1.25 times Linux's.\n",
        against_linux(table, NS, "peak_pages", "times Linux's",
                      lambda ours, theirs: ours / max(theirs, 1), lambda times: times <= 1.25),
    ])


def host(table: Table) -> str:
    names = (*OURS, *MALLOCS)
    times, memory = [], []
    for cache in table.select(alloc="cache"):
        rows = {name: row_of(table, **shape_of(cache), alloc=name) for name in names}
        best = min(figure(rows[name], "per_pair").median for name in MALLOCS)
        share = figure(cache, "per_pair").median / best
        times.append(cells(cache) + [number(figure(r, "per_pair").median) for r in rows.values()]
                     + [f"{share:.2f}", verdict(share <= 1.05)])
        memory.append(cells(cache) + [number(figure(r, "peak_kib").median) for r in rows.values()])
    heading = (*SHAPE[:-1], "threads", *names)
    return "\n".join([
        "Time, in ns a pair of all threads. Target: `cache` level with the fastest malloc (within "
        "5%), or ahead.\n", markdown.table((*heading, "cache / fastest", "met"), times),
        "Growth of the resident set, in KiB.\n", markdown.table(heading, memory)])


def latency(table: Table) -> str:
    keys = "unit", "harts", "batch", "alloc", "call"
    return "One call, with the clock's own cost.\n\n" + markdown.table(
        (*keys, "p50", "p99", "p99.9", "max", "clock"),
        [cells(row, keys) + [number(figure(row, name).median) for name in (*PERCENTILES, "clock")]
         for row in table.rows])


def features(table: Table) -> str:
    keys = "unit", "workload", "batch"
    return "Cost of a pair, percpu, 504 bytes, one hart.\n\n" + markdown.table((*keys, *FEATURES), [
        cells(row, keys) + [number(median(table, "per_pair", **shape_of(row), features=name))
                            for name in FEATURES] for row in table.select(features="none")])


def ablation(table: Table) -> str:
    columns = table.select(layers="node")
    return "Cost of a pair, 504 bytes.\n\n" + markdown.table(
        ["layers", "magazine"] + [f"{c['workload']}, {c['unit']} on {c['harts']}" for c in columns],
        [cells(row, ("layers", "magazine"))
         + [number(median(table, "per_pair", **shape_of(column), magazine=row["magazine"]))
            for column in columns] for row in table.select(**shape_of(row_of(table)))])


SECTIONS: Dict[str, Callable[[Table], str]] = {
    "linux": linux, "host": host, "scaling": scaling, "batch": batch, "syscalls": system_calls,
    "remote": remote, "boot": boot, "latency": latency, "ablation": ablation, "features": features,
}


def section(name: str, table: Optional[Table]) -> str:
    if table is None:
        return f"## {name}\n\nNot measured: `hartslab bench --only {name}`.\n"
    try:
        body = SECTIONS[name](table)
    except (LookupError, ValueError, ZeroDivisionError) as error:
        raise BenchError(f"{name}.csv lacks a figure that the report needs: {error}") from error
    notes = table.notes
    return (f"## {name}\n\n`{notes.get('command')}` on {notes.get('machine')}, "
            f"{notes.get('cores')} cores.\n\n{body}")


def report(tables: Mapping[str, Table]) -> str:
    return "\n".join(section(name, tables.get(name)) for name in SECTIONS)
