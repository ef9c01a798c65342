"""`hartslab plot`, and the pictures that are drawn when the user leaves `hartslab boot`."""

import argparse
import io
import os
import select
import shlex
import stat
import sys
import tempfile
from pathlib import Path
from typing import Mapping, Sequence, cast

from hartslab.bench import BenchError
from hartslab.bench.plot.catalog import RECIPES
from hartslab.bench.plot.draw import draw_all, require_gnuplot
from hartslab.bench.plot.script import PAGE, SLIDE
from hartslab.bench.results.console import TABLES, Console
from hartslab.bench.results.folders import RUNS, new_run_folder
from hartslab.bench.results.table import Table, grouped, has, read_table, values_of
from hartslab.bench.results.together import together
from hartslab.cores import core_count
from hartslab.text import LIMITS, LogError, read_lines, split_lines

STANDARD_INPUT = Path("-")
PIPE_SECONDS = 10
SHAPE = ("unit", "workload", "size", "batch")

Sources = Mapping[str, Mapping[str, Table]]  # for each log or file, its tables by their names


def is_piped_to() -> bool:
    """A script may hand us a pipe that nobody writes to, so the wait for it has an end."""
    try:
        mode = os.fstat(0).st_mode
    except OSError:
        return False
    if not (stat.S_ISFIFO(mode) or stat.S_ISREG(mode)):
        return False
    if not select.select([0], [], [], PIPE_SECONDS)[0]:
        print(f"hartslab plot: nothing came on standard input in {PIPE_SECONDS} s, so results/ is "
              "drawn; `hartslab plot -` would wait", file=sys.stderr)
        return False
    return bool(cast(io.BufferedReader, sys.stdin.buffer).peek(1))


def name_of(log: Path) -> str:
    return "standard input" if log == STANDARD_INPUT else str(log)


def tables_in_log(log: Path) -> Mapping[str, Table]:
    name = name_of(log)
    try:
        tables = Console(name, read_lines(str(log))).tables()
    except LogError as error:
        raise BenchError(f"{name}: {error}") from error
    if not tables:
        raise BenchError(f"there is no slabbench result in {name}: neither a table nor a line of "
                         "`slabbench -m`")
    return tables


def parts_beside_logs(file: Path, table: Table, logs: Sources) -> dict[str, Table]:
    """A result file's rows, in the tables that a console has. If there are logs, only the cases
    that they have too: a suite has far more than fit in a picture."""
    parts = {}
    for name, metrics in TABLES.items():
        rows = [row for row in table.rows if has(row, metrics[0]) and "workload" in row]
        if logs:
            logged = [row for own in logs.values() if name in own for row in own[name].rows]
            shapes = grouped(logged, SHAPE)
            rows = [row for row in rows if values_of(row, SHAPE) in shapes]
        if rows:
            parts[name] = Table(table.notes, [{**row, "headline": "yes"} for row in rows])
    if logs and not parts:
        print(f"hartslab plot: {file} has none of the logs' cases (a unit of time, a workload, a "
              "size and a batch), so it is not drawn", file=sys.stderr)
    return parts


def tables_in_files(sources: Sequence[Path], logs: Sources) -> Sources:
    """A file is drawn as its suite is, if it has the suite's name and there are no logs."""
    found = {}
    for source in sources:
        for file in sorted(source.glob("*.csv")) if source.is_dir() else [source]:
            table = read_table(file)
            has_pictures = any(recipe.table == file.stem for recipe in RECIPES)
            if not logs and (has_pictures or source.is_dir()):
                found[str(file)] = {file.stem: table}
            else:
                found[str(file)] = parts_beside_logs(file, table, logs)
    return found


def joined(sources: Sources) -> dict[str, Table]:
    """One table of each name."""
    by_name: dict[str, dict[str, Table]] = {}
    for source, tables in sources.items():
        for name, table in tables.items():
            by_name.setdefault(name, {})[source] = table
    return {name: together(own) for name, own in by_name.items()}


def usual_folder(sources: Sequence[Path]) -> Path:
    """Only a single folder's pictures replace those of its suites."""
    if len(sources) == 1 and sources[0].is_dir():
        return sources[0].parent / "plots"
    if all(map(is_result_file, sources)) and len({source.parent for source in sources}) == 1:
        return sources[0].parent
    return new_run_folder()


def is_result_file(source: Path) -> bool:
    return source.suffix.lower() == ".csv"


def plot(argv: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="hartslab plot", description="Draw what slabbench printed, the result files of "
        "`hartslab bench`, or both together. An option that had several values goes on the x axis. "
        "Each picture is written as PNG, SVG and PDF, with its figures as CSV and a gnuplot script "
        "that draws it again.", epilog=LIMITS)
    parser.add_argument("sources", type=Path, nargs="*", metavar="LOG|FOLDER|CSV",
                        help="console logs, with - for standard input; result files, or their "
                             "folder (what is piped in, or else results)")
    parser.add_argument("--plots", type=Path, metavar="DIR",
                        help="folder for the pictures (for one folder, plots beside it; for result "
                             f"files, their own folder; otherwise a new one in {RUNS})")
    parser.add_argument("--slide", dest="medium", action="store_const", const=SLIDE, default=PAGE,
                        help="use type that is large enough for a slide")
    options = parser.parse_intermixed_args(argv)
    sources: list[Path] = list(dict.fromkeys(options.sources))
    if not sources:
        sources = [STANDARD_INPUT if is_piped_to() else Path("results")]
    for source in sources:
        if source != STANDARD_INPUT and not source.exists():
            raise BenchError(f"there are no results to plot: {source} is not there")
    files = [source for source in sources if source.is_dir() or is_result_file(source)]
    logs = {name_of(source): tables_in_log(source) for source in sources if source not in files}
    found = {**logs, **tables_in_files(files, logs)}
    require_gnuplot()
    if not draw_all(joined(found), options.plots or usual_folder(sources), options.medium):
        names = ", ".join(Path(source).name for source in found)
        raise BenchError(f"there are no results to plot: no plot is made from {names}" if names
                         else "there are no results to plot; `hartslab bench` makes them")


def keep_boot(console: bytes) -> None:
    """Saves and draws the results of a boot, if slabbench gave any."""
    gathered = Console("console.log", split_lines(console))
    gathered.notes["cores"] = str(core_count())
    tables = gathered.tables()
    if not tables:
        return
    try:
        folder = new_run_folder()
    except OSError:  # the current folder is not the user's to write to
        folder = Path(tempfile.mkdtemp(prefix="hartslab-"))
    log = folder / "console.log"
    log.write_bytes(console)
    for name, table in tables.items():
        (folder / f"{name}.csv").write_bytes(table.as_csv())
    print("saved", log, *(folder / f"{name}.csv" for name in tables), flush=True)
    try:
        require_gnuplot()
        draw_all(tables, folder)
    except BenchError as error:
        raise BenchError(f"{error}\nTo try again: hartslab plot {shlex.quote(str(log))}") from error
