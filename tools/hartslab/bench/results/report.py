"""The results as Markdown, each figure beside its target, for the docs to quote."""

import math
import statistics
from typing import Callable, Dict, List, Mapping, Optional, Sequence

from hartslab.bench import BenchError
from hartslab.bench.results import markdown, targets
from hartslab.bench.results.cells import (OURS, OURS_CALLED, SHAPE, Duel, against_linux,
                                          against_mallocs, cells, median, row_of, shape_of, value)
from hartslab.bench.results.markdown import number, verdict
from hartslab.bench.results.table import INSTRUCTIONS, NOTHING, NS, Row, Table, figure
from hartslab.bench.suites.kernel import PERCENTILES
from hartslab.machine import POLICIES

TARGET_HEADING = "figure", "measured", "target", "met"
PAGE_KIB = 4  # a resident set that did not grow counts as one page


def at_least(name: str, got: float, bound: float) -> List[str]:
    return [name, number(got), f"at least {number(bound)}", verdict(got >= bound)]


def at_most(name: str, got: float, bound: float) -> List[str]:
    return [name, number(got), f"at most {number(bound)}", verdict(got <= bound)]


def with_spread(row: Row, metric: str) -> str:
    middle, low, high = figure(row, metric)
    return number(middle) + (f" ({number(low)} to {number(high)})" if low != high else "")


def values_of(table: Table, key: str) -> List[str]:
    return [text for text, in table.distinct(key)]


def hart_counts(table: Table) -> List[int]:
    return sorted(map(int, values_of(table, "harts")))


def against_harts(table: Table, show: Callable[[Row], str]) -> str:
    counts = hart_counts(table)
    keys = "workload", "size", "batch", "alloc"
    return markdown.table([*keys, *(f"{count} hart{'s' * (count > 1)}" for count in counts)], [
        [*case, *("".join(map(show, table.select(**dict(zip(keys, case)), harts=count)))
                  for count in counts)] for case in table.distinct(*keys)])


def evenness(harts: int, cores: int) -> float:
    """The share of the cores that pinned harts can use: a run ends with the most crowded core."""
    return harts / (math.ceil(harts / cores) * cores)


def scaling(table: Table) -> str:
    def speed(harts: int, alloc: str = OURS) -> float:
        return median(table, "pairs_per_s", workload="batch", alloc=alloc, harts=harts)

    counts = hart_counts(table)
    most, cores = counts[-1], max(n for n in counts if n <= int(table.notes["cores"]))
    locks = median(table, "locks_per_1000", workload="batch", alloc=OURS, harts=most)
    rows = [at_most(f"percpu on {most} harts: locks per 1000 pairs", locks, 1),
            at_least(f"percpu on {most} harts: times locked", speed(most) / speed(most, "locked"),
                     5)]
    rows += [at_least(f"{harts} harts: share of linear scaling", speed(harts) / speed(1) / harts,
                      0.9) for harts in counts if 1 < harts <= cores]
    rows += [at_least(f"{harts} harts: share of the throughput on {cores}",
                      speed(harts) / speed(cores), 0.9 * evenness(harts, cores))
             for harts in counts if harts > cores]
    return "\n".join([
        "Million pairs a second, of all harts.\n",
        against_harts(table, lambda row: number(value(row, "pairs_per_s") / 1e6)),
        "Workload batch, 504 bytes, batches of 16.\n", markdown.table(TARGET_HEADING, rows)])


def held(table: Table) -> str:
    return ("Instructions a pair under a shared lock, and in brackets the most harts that could "
            "be kept busy.\n\n" + against_harts(table, lambda row: (
                f"{value(row, 'held'):.2f} ({number(value(row, 'ceiling'))})")))


def sweep(table: Table) -> str:
    return ("Instructions a pair, with the loop, and in brackets those under a shared lock.\n\n"
            + against_harts(table, lambda row: (
                f"{number(value(row, 'per_pair'))} ({value(row, 'held'):.2f})")))


def packing(table: Table) -> str:
    return ("The pages under the live objects, in brackets their packing, and then the pages kept "
            "after a shrink.\n\n" + against_harts(table, lambda row: (
                f"{row['live_pages']} ({value(row, 'packing'):.2f}), {row['kept_pages']}")))


def packing_of(table: Table, *keys: str) -> str:
    """Of the workloads that leave objects live, where the results have that measure."""
    rows = [row for row in table.select(harts=1, unit=NS) if float(row.get("packing", 0))]
    return "" if not rows else (
        "Packing: the pages under the live objects, over the fewest that could hold them.\n\n"
        + markdown.table((*SHAPE[:-1], "alloc", "packing"), [
            [*cells(row, SHAPE[:-1]), " ".join(row[key] for key in keys if row[key] != NOTHING),
             with_spread(row, "packing")] for row in rows]))


def nodes(table: Table) -> str:
    return ("Instructions a pair, and in brackets the percent of objects that came from the other "
            "node.\n\n" + against_harts(table, lambda row: (
                f"{number(value(row, 'per_pair'))} ({number(value(row, 'foreign_percent'))})")))


def batch(table: Table) -> str:
    count = median(table, "per_pair", unit=INSTRUCTIONS, workload="batch", alloc=OURS, batch=16)
    name = "percpu, 504 bytes, batch 16: instructions a pair, with the loop"
    return markdown.table(TARGET_HEADING, [at_most(name, count, 60)])


def system_calls(table: Table) -> str:
    def speed(workload: str, harts: int, alloc: str = OURS) -> float:
        return median(table, "pairs_per_s", unit=NS, workload=workload, harts=harts, alloc=alloc)

    rows = [at_least(f"{workload}: 2 harts, times 1 hart", speed(workload, 2) / speed(workload, 1),
                     1) for workload in ("open", "pipe") if 2 in hart_counts(table)]
    for workload in values_of(table, "workload"):
        rows += [at_least(f"{workload} on {harts}: percpu, times locked",
                          speed(workload, harts) / speed(workload, harts, "locked"), 1)
                 for harts in hart_counts(table)]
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
        at_most(f"seconds to the prompt, {hart_counts(table)[0]} harts",
                median(table, "boot_seconds"), 2),
        at_most("idle guest: percent of a host core", median(table, "idle_cpu_percent"), 5)])


def beside_linux(table: Table, unit: str, metric: str, ratio_name: str,
                 ratio: Callable[[Duel], float], met: Callable[[Duel], bool]) -> str:
    found = against_linux(table, unit)
    linuxes = [f"Linux {peer.get('version', '')}".strip() for duel in found[:1]
               for peer in duel.peers]
    return markdown.table((*SHAPE, OURS, OURS_CALLED, *linuxes, ratio_name, "met"), [
        cells(duel.ours) + [with_spread(row, metric) for row in (
            row_of(table, **shape_of(duel.ours), alloc=OURS), duel.ours, *duel.peers)]
        + [f"{ratio(duel):.2f}", verdict(met(duel))] for duel in found])


def linux(table: Table) -> str:
    def share_allowed(duel: Duel) -> float:
        return 1 if targets.is_large(duel.ours) else targets.LINUX_SHARE

    absent = table.notes.get("linux_missing")
    return "\n".join([
        f"Linux {table.notes.get('linux')}. " + f"**No Linux {absent} was raced.** " * bool(absent)
        + f"Each cell sets `{OURS_CALLED}` against the better Linux.\n",
        "Instructions a pair, with the loop.\n",
        beside_linux(table, INSTRUCTIONS, "per_pair", "share", Duel.share,
                     lambda duel: duel.share() <= share_allowed(duel)),
        "Wall time, in ns a pair of all harts.\n",
        beside_linux(table, NS, "per_pair", "times as fast", lambda duel: 1 / duel.share(),
                     lambda duel: 1 / duel.share() >= targets.LINUX_TIMES),
        "Peak pages.\n",
        beside_linux(table, NS, "peak_pages", "allowed", targets.pages_allowed,
                     lambda duel: value(duel.ours, "peak_pages") <= targets.pages_allowed(duel)),
        packing_of(table, "alloc", "version"),
    ])


def beside_mallocs(table: Table, keys: Sequence[str], time: str, show: Callable[[Row], str]) -> str:
    """Each time with its memory, and ours over the best of the others in each."""
    found, names = against_mallocs(table), values_of(table, "alloc")
    times = [duel.share(time) for duel in found]
    memories = [max(value(duel.ours, "peak_kib"), PAGE_KIB) / max(duel.best("peak_kib"), PAGE_KIB)
                for duel in found]
    rows = [[*cells(duel.ours, keys),
             *(show(row_of(table, **shape_of(duel.ours), alloc=name)) for name in names),
             f"{slower:.2f}", f"{larger:.2f}"]
            for duel, slower, larger in zip(found, times, memories)]
    return (f"`{found[0].ours['alloc']}` is slower than the fastest other malloc in "
            f"{sum(share > 1 for share in times)} of {len(rows)} rows, and larger than the leanest "
            f"in {sum(share > 1 for share in memories)}. The geometric means are "
            f"{statistics.geometric_mean(times):.2f} and {statistics.geometric_mean(memories):.2f}."
            "\n\n" + markdown.table((*keys, *names, "time / fastest", "memory / leanest"), rows))


def host(table: Table) -> str:
    return "\n".join([
        "Time in ns a pair of all threads, and in brackets the growth of the resident set in KiB.",
        beside_mallocs(table, SHAPE, "per_pair", lambda row: (
            f"{number(value(row, 'per_pair'))} ({number(value(row, 'peak_kib'))})")),
        packing_of(table, "alloc")])


def programs(table: Table) -> str:
    return "Seconds, and in brackets the peak in MiB.\n" + beside_mallocs(
        table, ["program"], "seconds",
        lambda row: f"{value(row, 'seconds'):.2f} ({value(row, 'peak_kib') / 1024:.0f})")


def latency(table: Table) -> str:
    keys = "unit", "harts", "batch", "alloc", "call"
    return "One call, with the clock's own cost.\n\n" + markdown.table(
        (*keys, "p50", "p99", "p99.9", "max", "clock"),
        [cells(row, keys) + [number(figure(row, name).median) for name in (*PERCENTILES, "clock")]
         for row in table.rows])


def features(table: Table) -> str:
    keys, names = ("unit", "workload", "batch"), values_of(table, "features")
    return "Cost of a pair, percpu, 504 bytes, one hart.\n\n" + markdown.table((*keys, *names), [
        cells(row, keys) + [number(median(table, "per_pair", **shape_of(row), features=name))
                            for name in names] for row in table.select(features="none")])


def ablation(table: Table) -> str:
    keys = [key for key in ("layers", "magazine", "depot") if key in table.names("keys")]
    columns = table.select(layers="node")
    return "Cost of a pair, 504 bytes.\n\n" + markdown.table(
        keys + [f"{c['workload']}, {c['unit']} on {c['harts']}" for c in columns],
        [[*step, *(number(median(table, "per_pair", **shape_of(column), **dict(zip(keys, step))))
                   for column in columns)] for step in table.distinct(*keys)])


SECTIONS: Dict[str, Callable[[Table], str]] = {
    "linux": linux, "host": host, "programs": programs, "scaling": scaling, "held": held,
    "sweep": sweep, "packing": packing, "batch": batch, "syscalls": system_calls, "remote": remote,
    "nodes": nodes, "boot": boot, "latency": latency, "ablation": ablation, "features": features,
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
    sections = [section(name, tables.get(name)) for name in SECTIONS]  # these name a damaged file
    return "\n".join([targets.summary(tables), *sections])
