"""The pictures that there are, and the table that each is drawn from."""

from typing import Callable, Mapping, NamedTuple, Optional, Sequence

from hartslab.bench.plot.picture import LIMIT, LOG, LOG_FROM_0, UNIT_WORDS, Measure, Picture
from hartslab.bench.plot.titles import (STEP_KEYS, STEPS, Title, comparing, gain_of_each_step,
                                        over_all_cases)
from hartslab.bench.results.comparison import OTHER_MALLOCS, OUR_MALLOC
from hartslab.bench.results.table import (INSTRUCTIONS, NS, PERCENTILES, Row, Table, columns_of,
                                          grouped, median)

SPEED = Measure("pairs_per_s", "million pairs a second", scale=1e-6)
LOG_SPEED = SPEED._replace(axis=LOG)
COST = Measure("per_pair", "instructions a pair")
LOG_COST = COST._replace(axis=LOG)
WAITS = Measure("contended_per_1000", "waits for a lock in 1000 pairs", LOG_FROM_0, needed=True)
LOCKS = Measure("locks_per_1000", "locks taken in 1000 pairs", LOG_FROM_0, needed=True)
TRANSFERS = Measure("transfers_per_1000", "lines that move in 1000 pairs", LOG_FROM_0)
RESIDENT = Measure("peak_kib", "peak MiB resident", LOG, 1 / 1024)
# Under -icount the harts take turns, so there is no speed to show, and hardly a wait.
WHEN_COUNTED = {SPEED: COST, LOG_SPEED: LOG_COST, WAITS: LOCKS}
USUAL_SHAPES = {"batch": ("504", "16"), "shuffle": ("504", "4096"), "queue": ("504", "4096")}


class Recipe(NamedTuple):
    """How to draw one picture, or one for each unit of time and each thing that was varied."""

    name: str
    table: str
    subject: str  # the title, where `title` gives none
    measures: Sequence[Measure]  # the first must have been measured
    title: Optional[Title] = None
    across: str = ""  # the key along x, if not whatever was varied
    unit: str = ""  # if only one is drawn
    rows: Callable[[Table], list[Row]] = lambda table: table.rows
    ignored: Sequence[str] = ()  # keys that make no panels
    about: Mapping[str, str] = {}  # notes that replace the table's

    def measures_in(self, unit: str) -> list[Measure]:
        measures = [WHEN_COUNTED.get(one, one) if unit == INSTRUCTIONS else one
                    for one in self.measures]
        return [one._replace(label=one.label.format(unit=UNIT_WORDS.get(unit))) for one in measures]


def headlines(table: Table) -> list[Row]:
    return [row for row in table.rows if row.get("headline", "yes") == "yes"]


def real_allocators(table: Table) -> list[Row]:
    return [row for row in table.rows if row.get("alloc") != LIMIT]


def steps(table: Table) -> list[Row]:
    """Each step in turn, and then the limit, on the cases that were also run with no magazine."""
    rows: list[Row] = []
    for case in grouped(table.rows, ["workload", "batch"]).values():
        if any(row.get("magazine") == "0" for row in case):
            rows += case
    rows.sort(key=lambda row: int(row["batch"]))
    by_step = grouped(rows, STEP_KEYS)
    if not all(step in by_step for step in STEPS.values()):
        return []
    limit = [row for row in rows if row["alloc"] == LIMIT]
    return [row for step in STEPS.values() for row in by_step[step]] + limit


def usual_cases(table: Table) -> list[Row]:
    """One size and batch for each workload, on one and two harts. Ours is behind calls, as the
    others are."""
    rows = [row for row in table.rows
            if int(row["harts"]) <= 2 and row["alloc"] not in ("percpu", "cache", "kmalloc")]
    shown: list[Row] = []
    for (workload,), own in grouped(rows, ["workload"]).items():
        shapes = grouped(own, ["size", "batch"])
        first = next(iter(shapes.values()))
        shown += shapes.get(USUAL_SHAPES.get(workload, ()), first)
    return shown


def without_gross_waste(table: Table) -> list[Row]:
    """A page for each small object would flatten all the other lines."""
    return [row for row in table.rows if median(row, "held_per_asked") <= 3]


def percentiles(table: Table) -> list[Row]:
    """A row for each percentile, since they go along x."""
    rows = []
    for row in table.rows:
        for point in PERCENTILES:
            time = {new: row[old] for new, old in zip(columns_of("time"), columns_of(point))}
            rows.append({**row, **time, "percentile": point.replace("999", "99.9")})
    return rows


def against_locked(text: str, metric: str, at_most: str = "") -> Title:
    return comparing(text, metric, "percpu", ["locked"], at_most)


TAKES = against_locked("percpu takes {ours} instructions a pair, and locked {others}", "per_pair")


def lead_over_locked(picture: Picture, whole: Table) -> str:
    as_fast = against_locked("On {most}, percpu is {ratio} times as fast as locked", "pairs_per_s",
                             "harts")
    return (TAKES if picture.unit == INSTRUCTIONS else as_fast)(picture, whole)


CALLED = "percpu-call", ["linux"]
MALLOCS = OUR_MALLOC, OTHER_MALLOCS

RECIPES = [
    Recipe("contention", "scaling", "What the harts get done, and their use of a lock",
           [LOG_SPEED, WAITS], lead_over_locked, rows=headlines),
    Recipe("throughput", "scaling", "What the harts get done", [SPEED], lead_over_locked),
    Recipe("memory", "scaling", "The most pages that each allocator held at once",
           [Measure("peak_pages", "pages of 4 KiB")],
           against_locked("At its peak percpu holds {ratio} times the pages of locked",
                          "peak_pages"), rows=real_allocators),
    Recipe("simulated", "simulated", "Throughput, and the cache lines that move",
           [LOG_SPEED, TRANSFERS], lead_over_locked, "harts", rows=headlines),
    Recipe("steps", "simulated", "What each step buys", [LOG_SPEED], gain_of_each_step, "harts",
           rows=steps, about={"alloc locked": "one lock", "alloc pernode -M 0": "+ the active slab",
                              "alloc pernode": "+ the magazine",
                              "alloc percpu": "+ a node for each hart"}),
    Recipe("transfers", "transfers", "Cache lines taken from another hart",
           [TRANSFERS, Measure("false_transfers_per_1000", "those falsely shared", LOG_FROM_0)]),
    Recipe("held", "held", "Work under the busiest shared lock, and the harts that it allows",
           [Measure("held", "held {unit} a pair", LOG_FROM_0),
            Measure("ceiling", "ceiling, in harts", LOG)],
           against_locked("On {most}, a pair holds the busiest lock for {ours} {unit} in "
                          "percpu, and {others} in locked", "held", "harts")),
    Recipe("packing", "packing", "The pages under the live objects, over the fewest possible",
           [Measure("packing", "packing (1 is the best)")],
           against_locked("Live objects lie in {ours} times the fewest pages in percpu, and "
                          "{others} in locked", "packing")),
    Recipe("layers", "layers", "The share of allocations that each layer served",
           [Measure("percent", "percent of allocations")]),
    Recipe("latency", "latency", "The length of one call, with the clock's own cost",
           [Measure("time", "{unit} for one call", LOG)],
           against_locked("The slowest call takes {ours} {unit} in percpu, and {others} in locked",
                          "max"), "percentile", rows=percentiles),
    Recipe("syscalls", "syscalls", "Real system calls under each policy",
           [Measure("pairs_per_s", "thousand rounds a second", scale=1e-3)],
           against_locked("On {most}, system calls run {ratio} times as fast on percpu as on "
                          "locked", "pairs_per_s", "harts"),
           "harts", NS, ignored=["size", "batch"]),
    Recipe("batch", "batch", "Cost against the batch", [LOG_COST], TAKES, "batch", INSTRUCTIONS),
    Recipe("size", "size", "Cost against object size", [LOG_COST], TAKES, "size", INSTRUCTIONS),
    Recipe("magazine", "magazine", "Cost against the magazine's size", [COST, LOCKS], TAKES,
           "magazine", INSTRUCTIONS),
    Recipe("linux", "linux", "Throughput beside Linux's SLUB, in the same QEMU", [LOG_SPEED],
           over_all_cases("Behind calls, hartslab has {median} times the throughput of the better "
                          "Linux", "pairs_per_s", *CALLED),
           "workload", NS, usual_cases, ignored=["size", "batch"]),
    Recipe("linux_instructions", "linux", "Instructions beside Linux's SLUB", [COST],
           over_all_cases("Behind calls, hartslab runs {median} times the instructions of the "
                          "better Linux", "per_pair", *CALLED),
           "workload", INSTRUCTIONS, usual_cases, ignored=["size", "batch"]),
    Recipe("host", "host", "Time and memory of each malloc",
           [Measure("per_pair", "ns a pair, of all threads", LOG), RESIDENT],
           over_all_cases("As a malloc, hartslab takes {median} times as long as the fastest other",
                          "per_pair", *MALLOCS),
           "workload", NS, usual_cases, ignored=["size", "batch"]),
    Recipe("programs", "programs", "Packaged programs on each malloc",
           [Measure("seconds", "seconds"), RESIDENT],
           comparing("Packaged programs take {ratio} times as long on hartslab as on the fastest "
                     "other malloc", "seconds", *MALLOCS), "program"),
    Recipe("overhead", "overhead", "The memory that each allocator holds for a byte asked for",
           [Measure("held_per_asked", "bytes held for each byte")],
           comparing("At the median size, kmalloc holds {median} times the memory of a cache",
                     "held_per_asked", "kmalloc", ["percpu"]), "size", rows=without_gross_waste),
    Recipe("page_cost", "page_cost", "The cost of a page allocation or free",
           [Measure("instructions", "instructions a call", LOG)],
           comparing("With {most} MiB, a call takes {ours} instructions in buddy, and {others} in "
                     "the better fit", "instructions", "buddy", ["firstfit", "bestfit"],
                     "memory_mib"), "memory_mib"),
    Recipe("fragmentation", "fragmentation", "External fragmentation, with 90% of memory held",
           [Measure("stranded_percent", "% free, but in no run of 64"),
            Measure("failures", "failed allocations so far")],
           comparing("In {most} calls with 90% of memory held, buddy fails {ours} times, and first "
                     "fit {others}", "failures", "buddy", ["firstfit"], "step"), "step"),
]
