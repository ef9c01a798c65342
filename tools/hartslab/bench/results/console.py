"""Turns what slabbench printed on a console, tables or `-m` lines, into result tables."""

import re
import sys
from pathlib import PurePath
from typing import Dict, Iterator, List, Mapping, Sequence, Tuple

from hartslab.bench.results.table import (INSTRUCTIONS, NOTHING, NS, SIMULATED, Sample, Table,
                                          Value, summarise)
from hartslab.bench.suites.case import CASE_KEYS, sample_of
from hartslab.bench.suites.kernel import PERCENTILES
from hartslab.text import split_lines

KEYS = (*CASE_KEYS, "tuning")
COUNTS = ("harts", "size", "batch", "pairs", "ns")
TUNING = {"magazine": "-M", "depot": "-D", "features": "-f"}
MULTIPLES = {"": 1, "k": 1e3, "M": 1e6, "G": 1e9}
LAYERS = {"from_magazine": "magazine", "from_slabs": "slabs", "from_new_slabs": "new slabs"}
LONGEST_RESULT = 2000  # characters; what comes before that on a line is something else

RECORD = re.compile(r"slabbench (?=workload=)")
WORKLOAD = re.compile(r"Workload (\S+): a pair is (.*?)\.?$")
SHAPE = re.compile(r"(?:Objects of (?:up to )?(\d+) bytes,|In) batches of (\d+)\.")
HEADING = re.compile(r"harts +allocator +(pairs/s|call|magazine)")
ROW_START = re.compile(r"\s*\d+\*? +[\w-]+ +(alloc +|free +)?[\d.]+\b")
# The first release gave whole pairs a second, with no multiple.
ROW = re.compile(r"""\s* (?P<harts>[1-9]\d*) \*? \s+ (?P<alloc>[\w-]+)
    \s+ (?P<speed>\d+(\.\d+)?) (\s(?P<multiple>[kMG]))? \s+ \d+%\?? \s+ (\d+(\.\d+)?x|-)
    \s+ (?P<locks>\d+(\.\d+)?) \s+ ((?P<waited>\d+(\.\d+)?)%|-) \s+ (?P<pages>\d+) (?=\s|$)
    """, re.VERBOSE)
LATENCY_ROW = re.compile(r"\s*([1-9]\d*)\*? +([\w-]+) +(alloc|free)((?: +\d{1,19}){5})$")
LAYERS_ROW = re.compile(r"\s*([1-9]\d*)\*? +([\w-]+)((?: +\d+\.\d\d%){3})$")
HOST_CORES = re.compile(r"(?:host_cores=|the host's )([1-9]\d{0,5})\b")

# The tables that a console can give, named as the plots know them: the keys beyond KEYS, the
# metrics of which more is better, and the others.
TABLES = {
    "scaling": ("", "pairs_per_s", "per_pair locks_per_1000 contended_per_1000 peak_pages"),
    "held": ("", "ceiling", "held"),
    "packing": ("", "", "packing"),
    "layers": ("layer", "percent", ""),
    "latency": ("call", "", " ".join([*PERCENTILES, "clock"])),
    "transfers": ("", "", "transfers_per_1000 false_transfers_per_1000"),
}
Finding = Tuple[str, Sample]  # a table's name, and a sample for it


def unwrapped(lines: Sequence[str], at: int) -> str:
    """A `-m` line, joined again if a terminal has broken it at its edge."""
    line, width = lines[at], len(lines[at])
    for piece in lines[at + 1:at + 8]:
        if not re.fullmatch(r"[\w=, -]+", piece) or RECORD.search(piece) or len(piece) > width:
            break
        if "=" not in piece and (not piece.isdigit() or " handed=" in lines[at]):
            break
        line += piece
        if len(piece) < width - 1:
            break
    return re.sub(r"(=\d+)(?=[a-z_]+\d*=)", r"\1 ", line)  # the blank at the edge may be lost


def record_findings(line: str) -> Iterator[Finding]:
    words = [word.partition("=") for word in RECORD.split(line)[-1].split()]
    record = {key: value for key, _, value in words}
    # peak_pages comes after the figures that are drawn, so with it they are whole.
    if not (all(record.get(key) for key in ("workload", "alloc", "peak_pages"))
            and all(re.fullmatch(r"[1-9][0-9]{0,19}", record.get(key, "")) for key in COUNTS)):
        raise ValueError(line)

    def count(key: str) -> int:
        if not re.fullmatch("[0-9]{1,20}", record.get(key, "")):
            raise ValueError(key)
        return int(record[key])

    counted = INSTRUCTIONS in (record.get("unit"), record.get("held_unit"))
    unit = SIMULATED if "cycles" in record else INSTRUCTIONS if counted else NS
    tuning = [f"{flag} {record[key]}" for key, flag in TUNING.items() if key in record]
    sample = sample_of(record, unit)
    sample.update(runs=1, peak_pages=count("peak_pages"), tuning=" ".join(tuning) or NOTHING)
    if "clock" in record:
        for call in "alloc", "free":
            yield "latency", {**sample, "call": call, "clock": count("clock"),
                              **{point: count(f"{call}_{point}") for point in PERCENTILES}}
        sample["tuning"] = " ".join([*tuning, "-l"])
    yield "scaling", sample
    if "held" in record and unit == INSTRUCTIONS:
        yield "held", sample
    if sample["packing"]:
        yield "packing", sample
    if "transfers" in record:
        yield "transfers", {**sample, **{f"{key}_per_1000": count(key) * 1000 / count("pairs")
                                         for key in ("transfers", "false_transfers")}}
    if "from_magazine" in record:
        served = max(sum(map(count, LAYERS)), 1)
        for key, layer in LAYERS.items():
            yield "layers", {**sample, "layer": layer, "percent": count(key) * 100 / served}


def row_findings(line: str, heading: str, case: Mapping[str, Value]) -> Iterator[Finding]:
    if "pairs/s" in heading:
        yield from speed_findings(line, heading, case)
    elif row := LATENCY_ROW.match(line):
        yield "latency", {**case, "harts": row[1], "alloc": row[2], "call": row[3],
                          **dict(zip((*PERCENTILES, "clock"), row[4].split()))}
    elif row := LAYERS_ROW.match(line):
        for layer, share in zip(LAYERS.values(), row[3].split()):
            yield "layers", {**case, "harts": row[1], "alloc": row[2], "layer": layer,
                             "percent": share[:-1]}


def speed_findings(line: str, heading: str, case: Mapping[str, Value]) -> Iterator[Finding]:
    row = ROW.match(line)
    speed = float(row["speed"]) * MULTIPLES[row["multiple"] or ""] if row else 0
    if not (row and speed):
        return
    locks = float(row["locks"])
    sample = {**case, "harts": row["harts"], "alloc": row["alloc"], "pairs_per_s": speed,
              "per_pair": 1e9 / speed, "locks_per_1000": locks, "peak_pages": row["pages"],
              "contended_per_1000": locks * float(row["waited"] or 0) / 100}
    yield "scaling", sample
    # The columns after the pages come and go, and the heading names those that are there.
    more = {name: float(cell) for name, cell
            in zip(heading.partition(" pages")[2].split(), line[row.end():].split())
            if name in ("held", "ceiling", "packing") and re.fullmatch(r"\d+(\.\d+)?", cell)}
    if "held" in more and case["unit"] == INSTRUCTIONS:
        yield "held", {**sample, "ceiling": 1e9, **more}
    if "packing" in more:
        yield "packing", {**sample, **more}


class Capture:
    """Gathers the results in any number of consoles."""

    def __init__(self) -> None:
        self.findings: Dict[str, List[Finding]] = {}  # by console
        self.notes: Dict[str, str] = {}

    def read(self, name: str, text: str) -> int:
        return self.read_lines(name, split_lines(text.encode()))

    def read_lines(self, name: str, lines: Sequence[str]) -> int:
        """Gives the count of results. Says which lines look like one, but cannot be used."""
        lines, results = [line.rstrip()[-LONGEST_RESULT:] for line in lines], 0
        for number, findings in self._results(lines):
            try:
                found = list(findings)
            except (ValueError, OverflowError):
                found = []
            results += bool(found)
            self.findings.setdefault(name, []).extend(found)
            if not found:
                print(f"hartslab: {name}:{number}: left out a result that is cut short or damaged",
                      file=sys.stderr)
        if cores := HOST_CORES.search("\n".join(lines)):
            self.notes.setdefault("cores", cores[1])
        return results

    def _results(self, lines: Sequence[str]) -> Iterator[Tuple[int, Iterator[Finding]]]:
        case: Dict[str, Value] = {}
        heading = ""  # of the table that the line is in
        for at, line in enumerate(lines):
            if RECORD.search(line):
                yield at + 1, record_findings(unwrapped(lines, at))
            elif found := WORKLOAD.search(line):
                heading = ""
                case = {"workload": found[1], "size": 504, "batch": 1, "unit": NS, "runs": 1,
                        "tuning": NOTHING}
                self.notes[f"workload {found[1]}"] = found[2]
            elif HEADING.search(line):
                heading = line if case else ""
            elif line.startswith("$ "):
                case, heading = {}, ""
            elif heading and ROW_START.match(line):
                yield at + 1, row_findings(line, heading, case)
            elif case and not heading:
                case.update(described_by(line))

    def _sources(self) -> Dict[str, str]:
        """A label for each console, if two of them have the same case. Otherwise they add up."""
        cases = [{tuple(str(sample[key]) for key in KEYS) for _, sample in findings}
                 for findings in self.findings.values()]
        if sum(map(len, cases)) == len({case for own in cases for case in own}):
            return {}
        short = {name: PurePath(name).name for name in self.findings}
        return short if len(set(short.values())) == len(short) else {name: name for name in short}

    def tables(self) -> Dict[str, Table]:
        sources, tables = self._sources(), {}
        for name, (more_keys, higher, lower) in TABLES.items():
            samples: List[Sample] = [
                {**sample, "source": sources.get(console, NOTHING)}
                for console, findings in self.findings.items()
                for table, sample in findings if table == name]
            keys = " ".join([*KEYS, *more_keys.split(), *["source"] * bool(sources)])
            table = Table({"suite": "what slabbench printed on a console", **self.notes,
                           "keys": keys, "higher_is_better": higher, "lower_is_better": lower}, [])
            samples.sort(key=lambda sample: int(sample["harts"]))
            table.rows = summarise(samples, keys.split(), table.metrics())
            if table.rows:
                tables[name] = table
        return tables


def described_by(line: str) -> Dict[str, Value]:
    """What a line above a table says of its case."""
    facts: Dict[str, Value] = {}
    if shape := SHAPE.search(line):
        facts.update(size=shape[1] or 504, batch=shape[2])
    if runs := re.search(r"median of ([1-9]\d*) run", line):
        facts["runs"] = int(runs[1])
    if tuning := re.search(r"Tuned with (.*)\.$", line):
        facts["tuning"] = tuning[1]
    if "counted in instructions" in line:
        facts["unit"] = INSTRUCTIONS
    if "simulated" in line:
        facts["unit"] = SIMULATED
    return facts
