"""usage: measure_coverage.py FOLDER

Runs the programs in FOLDER, which are built with --coverage, and reports how much of the allocator
they ran. Fails under 95% of its lines or 90% of its branches.
"""
from __future__ import annotations

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

LEAST_LINES = 95
LEAST_BRANCHES = 90
RUNS = [["directed"], ["sequences", "1", "0", "12"], ["sequences", "6", "0", "4"]]


def run_tests(folder: Path) -> None:
    for old in folder.rglob("*.gcda"):
        old.unlink()
    for program, *arguments in RUNS:
        done = subprocess.run([folder / program, *arguments], stdout=subprocess.DEVNULL,
                              stderr=subprocess.PIPE, text=True)
        if done.returncode != 0:
            sys.exit(f"coverage: {program} failed:\n{done.stderr}")


def read_counts(folder: Path) -> tuple[dict[tuple, bool], dict[tuple, bool]]:
    """Whether each (file, line) and each (file, line, branch) ran.

    A header's function is compiled into several files, and has run if any copy has.
    """
    lines: dict[tuple, bool] = defaultdict(bool)
    branches: dict[tuple, bool] = defaultdict(bool)
    for notes in sorted((folder / "kernel").rglob("*.gcno")):
        report = subprocess.run(["gcov", "--branch-probabilities", "--stdout",
                                 "--json-format", notes],
                                check=True, capture_output=True, text=True).stdout
        for file in json.loads(report)["files"]:
            for line in file["lines"]:
                place = (file["file"], line["line_number"])
                lines[place] |= line["count"] > 0
                for number, branch in enumerate(line["branches"]):
                    branches[(*place, number)] |= branch["count"] > 0
    return lines, branches


def share(hits: dict[tuple, bool], file: str | None = None) -> tuple[int, int]:
    ran = [hit for place, hit in hits.items() if file in (None, place[0])]
    return sum(ran), len(ran)


def main(folder: Path) -> int:
    run_tests(folder)
    lines, branches = read_counts(folder)
    print(f"{'':30}{'lines':>10}{'branches':>10}  lines with a miss")
    for file in sorted({place[0] for place in lines}):
        missed = {place[1] for hits in (lines, branches) for place, hit in hits.items()
                  if place[0] == file and not hit}
        shares = "".join("{}/{}".format(*share(hits, file)).rjust(10) for hits in (lines, branches))
        print(f"{file:30}{shares}  {' '.join(map(str, sorted(missed)))}")
    passed = True
    for kind, hits, least in ("lines", lines, LEAST_LINES), ("branches", branches, LEAST_BRANCHES):
        ran, total = share(hits)
        print(f"{kind}: {ran} of {total}, {100 * ran / total:.1f}% (at least {least}% wanted)")
        passed &= 100 * ran >= least * total
    return int(not passed)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
