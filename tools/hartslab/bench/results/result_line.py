"""The lines that the benchmarks print for scripts: a word, and then `key=value` for each field."""

import re
from typing import Mapping, Optional

from hartslab.bench.results import line_time
from hartslab.bench.results.table import INSTRUCTIONS, NEVER_ZERO, NS, SIMULATED, Value

Fields = Mapping[str, str]

NAMES = ("workload", "alloc", "unit", "held_unit", "simulated", "malloc", "lock", "free_set",
         "features", "packing")  # the fields that are no whole numbers
FOR_1000_PAIRS = ("locks", "page_locks", "contended", "spins", "transfers", "false_transfers")
SHARES = {"contended_percent": ("contended", "locks", 100), "held": ("held", "pairs", 1),
          "foreign_percent": ("foreign", "audited", 100),
          "packing": ("live_pages", "fewest_pages", 1),
          **{f"{key}_per_1000": (key, "pairs", 1000) for key in FOR_1000_PAIRS}}
WHOLE = re.compile("[0-9]{1,20}")


def parse_line(line: str, word: str) -> Optional[dict[str, str]]:
    """The fields of a line that starts with `word`. A field `help` takes the rest of the line."""
    line, has_help, text = line.partition(" help=")
    first, *rest = line.split() or [""]
    if first != word or not rest or not all("=" in field for field in rest):
        return None
    fields = dict(field.split("=", 1) for field in rest)
    return {**fields, "help": text.strip()} if has_help else fields


def parse_lines(output: str, word: str) -> list[dict[str, str]]:
    return [fields for line in output.splitlines() if (fields := parse_line(line, word))]


def unit_of(fields: Fields) -> str:
    if "cycles" in fields:
        return SIMULATED
    return INSTRUCTIONS if INSTRUCTIONS in (fields.get("unit"), fields.get("held_unit")) else NS


def run_of(fields: Fields) -> dict[str, Value]:
    """A run's figures, with those that follow from them. One that was not measured is absent.
    Raises ValueError for a line that is damaged."""
    counts = {key: int(text) for key, text in fields.items()
              if key not in NAMES and WHOLE.fullmatch(text)}
    needed = [counts.get("harts"), counts.get("pairs"), counts.get("ns"), fields.get("workload"),
              fields.get("alloc")]
    if not all(needed) or any(key not in counts for key in ("size", "batch") if key in fields):
        raise ValueError("a result line is damaged")
    run: dict[str, Value] = {key: fields[key] for key in NAMES if fields.get(key)}
    run.pop("packing", None)  # it is rounded there
    run.update((key, count) for key, count in counts.items() if count or key not in NEVER_ZERO)
    run.update(unit=unit_of(fields), per_pair=counts["ns"] / counts["pairs"],
               pairs_per_s=counts["pairs"] * 1e9 / counts["ns"],
               line_ns=line_time.of_run(counts.get("line_ns_before"), counts.get("line_ns_after")))
    for name, (part, whole, scale) in SHARES.items():
        if part in counts and counts.get(whole):
            run[name] = counts[part] * scale / counts[whole]
    return run
