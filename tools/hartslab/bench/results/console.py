"""Turns what slabbench printed on a console, tables or result lines, into result tables."""

import itertools
import re
import sys
from typing import Iterator, Mapping, Sequence

from hartslab.bench.results import line_time
from hartslab.bench.results.options import options_in
from hartslab.bench.results.result_line import parse_line, run_of
from hartslab.bench.results.summary import Summary
from hartslab.bench.results.table import (CASE_KEYS, INSTRUCTIONS, NOTHING, NS, PERCENTILES,
                                          SIMULATED, Run, Table, Value, has)
from hartslab.text import printable, unwrappings

# The metrics of each table that a console can give. The first brings a run into the table.
TABLES = {
    "scaling": ["per_pair", "pairs_per_s", "locks_per_1000", "contended_per_1000", "peak_pages"],
    "held": ["held", "ceiling", "per_pair"],
    "packing": ["packing"],
    "layers": ["percent"],
    "latency": [*PERCENTILES, "clock"],
    "transfers": ["transfers_per_1000", "false_transfers_per_1000"],
}
MORE_KEYS = {"layers": ["layer"], "latency": ["call"]}
LAYERS = {"from_magazine": "magazine", "from_slabs": "slabs", "from_new_slabs": "new slabs"}
MULTIPLES = {"k": 1e3, "M": 1e6, "G": 1e9}
# The columns that have another name in a result table, or had one in the first release.
COLUMNS = {"pairs/s": "pairs_per_s", "locks/k": "locks_per_1000", "locks/1000": "locks_per_1000",
           "contended": "waited", "pages": "peak_pages", "p99.9": "p999",
           **{layer.replace(" ", "_"): key for key, layer in LAYERS.items()}}
LONGEST_RESULT = 2000  # characters; what comes before that on a line is something else

RESULT = re.compile(r"slabbench workload=")
WRAPPED_PART = re.compile(r"(?!moved |.*slabbench workload=)[\w=,. -]+")
WORKLOAD = re.compile(r"Workload (\S+): a pair is (.*?)\.?$")
HEADING = re.compile(r"harts +allocator +((?:pairs/s|call|magazine).*)")
ROW = re.compile(r"\s*([1-9]\d{0,5})\*? +([\w-]+)((?: -[A-Za-z] \S+)*) +(?:(alloc|free) +)?(\d.*)")
CELL = re.compile(r"(\d{1,19}(?:\.\d+)?)([kMG]?)[%x]?\??")
HOST_CORES = re.compile(r"(?:host_cores=|the host's )([1-9]\d{0,5})\b")


def unwrapped(lines: Sequence[str], at: int) -> str:
    """A result line, joined again if a terminal has broken it at its edge."""
    line = lines[at].rstrip()
    following = lines[at + 1].rstrip() if at + 1 < len(lines) else ""
    # A number below a line that is whole without it is some other output.
    if "=" not in following and (not following.isdigit() or " handed=" in line):
        return line
    width = max(len(line), len(following))
    if width > len(line) + 1:  # only one blank can have been lost at the edge
        return line
    *_, (line, _) = unwrappings(lines, at, width, WRAPPED_PART.fullmatch)
    return re.sub(r"(=\d+)(?=[a-z_]+\d*=)", r"\1 ", line)


def run_in_line(line: str) -> Run:
    fields = parse_line(line[line.rindex("slabbench workload="):], "slabbench")
    if not fields or list(fields)[-1] in ("pairs", "ns"):
        raise ValueError("a result line is cut short")
    return run_of(fields)


def columns_in(heading: str) -> list[str]:
    heading = heading.replace("vs locked", "vs_locked").replace("new slabs", "new_slabs")
    return [COLUMNS.get(name, name) for name in heading.split() if name != "call"]


def run_in_row(row: re.Match[str], columns: Sequence[str], case: Run) -> Run:
    """`case` is what the lines above the table say."""
    harts, alloc, options, call, rest = row.groups()
    cells = re.sub(r" ([kMG])\b", r"\1", rest).split()
    figures = {}
    for column, cell in itertools.zip_longest(columns, cells[:len(columns)], fillvalue=""):
        if number := CELL.fullmatch(cell):
            figures[column] = float(number[1]) * MULTIPLES.get(number[2], 1)
        elif cell != NOTHING:
            raise ValueError("a row is cut short")
    run: dict[str, Value] = {**case, "harts": int(harts), "alloc": alloc, **options_in(options)}
    if call:
        return {**run, "call": call, **figures}
    if "pairs_per_s" in figures:
        run["per_pair"] = 1e9 / figures["pairs_per_s"]
    if figures.get("locks_per_1000") == 0 or {"locks_per_1000", "waited"} <= figures.keys():
        run["contended_per_1000"] = figures["locks_per_1000"] * figures.get("waited", 0) / 100
    if figures.get("peak_pages") == 0:
        del figures["peak_pages"]
    return {**run, **figures, "line_ns": line_time.of_run(round(figures.get("line", 0)), None)}


def described_by(line: str) -> dict[str, Value]:
    """What a line above a table says of its case."""
    facts: dict[str, Value] = {}
    if size := re.search(r"Objects of (?:up to )?(\d{1,19}) bytes", line):
        facts["size"] = int(size[1])
    if batch := re.search(r"(?:bytes,|In) batches of (\d{1,19})\.", line):
        facts["batch"] = int(batch[1])
    if repeats := re.search(r"median of ([1-9]\d{0,5}) run", line):
        facts["repeats"] = int(repeats[1])
    if tuning := re.search(r"Tuned with (.*)\.$", line):
        facts.update(options_in(tuning[1]))
    if lock := re.search(r"The spinlock is ([\w-]+)\.", line):
        facts["lock"] = lock[1]
    if "counted in instructions" in line:
        facts["unit"] = INSTRUCTIONS
    if "simulated" in line:
        facts["unit"] = SIMULATED
    return facts


def for_each_call(run: Run) -> Iterator[Run]:
    """A result line with -l has the percentiles of both calls."""
    for call in "alloc", "free":
        yield {**run, "call": call, **{point: run[f"{call}_{point}"] for point in PERCENTILES}}


def parts_of(run: Run) -> Iterator[tuple[str, Run]]:
    """Each table that the run belongs in, with what it adds there."""
    if "alloc_p50" in run:
        yield from (("latency", part) for part in for_each_call(run))
        return
    if "from_magazine" in run:
        served = max(sum(float(run[key]) for key in LAYERS), 1)
        for key, layer in LAYERS.items():
            yield "layers", {**run, "layer": layer, "percent": float(run[key]) * 100 / served}
    for name, metrics in TABLES.items():
        # In wall time, the work under a lock is counted in cycles, which mean little under QEMU.
        if metrics[0] in run and not (name == "held" and run["unit"] == NS):
            yield name, run


class Console:
    """Gathers the results in a log, and says which lines look like one but cannot be used."""

    def __init__(self, name: str, lines: Sequence[str]) -> None:
        self.notes = {"suite": "what slabbench printed on a console"}
        self.summaries = {table: Summary([*CASE_KEYS, *MORE_KEYS.get(table, [])], metrics)
                          for table, metrics in TABLES.items()}
        self.case: dict[str, Value] = {}  # of the table that the line is in
        self.columns: list[str] = []
        for at, line in enumerate(lines):
            try:
                self._read(line.rstrip()[-LONGEST_RESULT:], lines, at)
            except (ValueError, KeyError, ZeroDivisionError):
                print(f"hartslab: {printable(name)}:{at + 1}: left out a result that is cut short "
                      "or damaged", file=sys.stderr)

    def _read(self, line: str, lines: Sequence[str], at: int) -> None:
        if RESULT.search(line):
            self._add(run_in_line(unwrapped(lines, at)[-LONGEST_RESULT:]))
        elif found := WORKLOAD.search(line):
            self.case, self.columns = {"workload": found[1], "about": found[2], "unit": NS}, []
        elif self.case and (found := HEADING.search(line)):
            self.columns = columns_in(found[1])
        elif line.startswith("$ "):
            self.case, self.columns = {}, []
        elif self.columns and (found := ROW.match(line)):
            self._add(run_in_row(found, self.columns, self.case))
            self.notes[f"workload {self.case['workload']}"] = str(self.case["about"])
        elif self.case and not self.columns:
            self.case.update(described_by(line))
        if "host" in line and (found := HOST_CORES.search(line)):
            self.notes.setdefault("cores", found[1])

    def _add(self, run: Run) -> None:
        for name, part in list(parts_of(run)):
            self.summaries[name].add(part)

    def tables(self) -> Mapping[str, Table]:
        tables = {name: summary.table(self.notes) for name, summary in self.summaries.items()
                  if summary.figures}
        for table in tables.values():
            table.rows.sort(key=lambda row: int(row["harts"]))
        if "scaling" in tables:
            forget_sizes_never_given(tables["scaling"])
        return tables


def forget_sizes_never_given(table: Table) -> None:
    """In earlier releases, a program's own lines had 1 for a size or batch that it left out. Only
    slabbench counts locks."""
    for key in "size", "batch":
        given = {row["workload"] for row in table.rows
                 if row[key] != "1" or has(row, "locks_per_1000")}
        for row in table.rows:
            if row["workload"] not in given:
                row[key] = NOTHING
