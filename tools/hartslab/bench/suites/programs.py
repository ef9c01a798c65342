"""Packaged programs on each malloc, through LD_PRELOAD: their time and their peak memory."""

import itertools
import os
import random
import shutil
import subprocess
import tempfile
import time
from collections import deque
from pathlib import Path
from typing import Iterator, NamedTuple, Sequence

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.results.table import Run
from hartslab.bench.suites.mallocs import racing_mallocs
from hartslab.bench.suites.suite import Session, Suite

SCRIPTS = paths.ROOT / "bench/programs"
RECORDS = 400_000


class Program(NamedTuple):
    name: str
    command: str  # for sh, in the folder of the inputs


PROGRAMS = [
    Program("python3", 'PYTHONMALLOC=malloc python3 "$SCRIPTS/tables.py" "$RECORDS"'),
    Program("perl", 'perl "$SCRIPTS/tables.pl" "$RECORDS"'),
    Program("node", 'node "$SCRIPTS/buffers.js" "$RECORDS"'),
    Program("gcc", "gcc -O2 -S functions.c -o -"),
    Program("git", "git diff --no-index --histogram lines edited; test $? = 1"),
    Program("sort", "sort -k 2 lines edited"),
]


class Result(NamedTuple):
    output: bytes
    seconds: float
    peak_kib: int  # of its largest process


def write_inputs(folder: Path, records: int) -> None:
    draw = random.Random(1).randrange
    lines = [f"{draw(10**6)} {draw(10**12):x} {'word ' * draw(8)}\n" for _ in range(records)]
    (folder / "lines").write_text("".join(lines))
    (folder / "edited").write_text("".join(line for line in lines if draw(500)))
    (folder / "functions.c").write_text("".join(
        f"long f{n}(long *a, int n) {{ long s = {draw(99)}; for (int i = 0; i < n; i++) "
        f"s += a[i] % {3 + draw(99)} ? a[i] * s : a[n - i] ^ {n}; return s; }}\n"
        for n in range(records // 2000 + 1)))


def run_program(program: Program, folder: Path, records: int, library: str) -> Result:
    """GNU time reads the peak, since a child of this process would start with this one's."""
    environment = {"PATH": f"/usr/bin:{os.environ['PATH']}", "LC_ALL": "C",
                   "SCRIPTS": str(SCRIPTS), "RECORDS": str(records)}
    with (folder / "output").open("w+b") as output:
        start = time.perf_counter()
        done = subprocess.run(["time", "-f", "%M", "env", f"LD_PRELOAD={library}", "sh", "-c",
                               program.command], cwd=folder, env=environment, stdout=output,
                              stderr=subprocess.PIPE, text=True, errors="replace")
        seconds = time.perf_counter() - start
        if done.returncode != 0 or not done.stderr.strip().isdigit():
            raise BenchError(f"{program.name} failed on {library or 'glibc'}: "
                             f"{done.stderr.strip()}")
        output.seek(0)
        return Result(output.read(), seconds, int(done.stderr))


def in_changing_order(session: Session,
                      cases: Sequence[tuple[Program, str]]) -> Iterator[tuple[Program, str]]:
    """Each malloc goes first in its turn. A virtual machine's host takes back free memory, and the
    first run to use that much again pays for it."""
    for repeat in session.repeating(len(cases)):
        for _, group in itertools.groupby(cases, key=lambda case: case[0]):
            in_turn = deque(group)
            in_turn.rotate(-repeat)
            yield from in_turn


def measure(session: Session) -> Iterator[Run]:
    present = [program for program in PROGRAMS if shutil.which(program.name)]
    for program in sorted(set(PROGRAMS) - set(present)):
        session.notes[program.name] = "not installed"
        session.progress(f"going on without {program.name}")
    records = session.scaled(RECORDS)
    outputs: dict[Program, bytes] = {}
    with tempfile.TemporaryDirectory() as name, racing_mallocs(session) as mallocs:
        folder = Path(name)
        write_inputs(folder, records)
        cases = [(program, alloc) for program, alloc in itertools.product(present, mallocs)
                 if session.wants({"program": program.name, "alloc": alloc})]
        for program, alloc in in_changing_order(session, cases):
            result = run_program(program, folder, records, mallocs[alloc])
            if outputs.setdefault(program, result.output) != result.output:
                raise BenchError(f"{program.name} printed something else on {alloc}")
            yield {"program": program.name, "alloc": alloc, "seconds": result.seconds,
                   "peak_kib": result.peak_kib}


SUITES = [
    Suite("programs", "packaged programs on our malloc and on the others", ("seconds", "peak_kib"),
          measure=measure, keys=("program", "alloc")),
]
