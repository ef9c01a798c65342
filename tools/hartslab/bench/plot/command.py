"""`hartslab plot`, and the pictures that are drawn when the user leaves `hartslab boot`."""

import argparse
import os
import select
import shlex
import stat
import sys
import tempfile
from pathlib import Path
from typing import Dict, Iterable, List, Optional, Sequence, Tuple

from hartslab.bench import BenchError
from hartslab.bench.plot.draw import draw_all, require_gnuplot
from hartslab.bench.results.console import Capture
from hartslab.bench.results.folders import RUNS, new_run_folder
from hartslab.bench.results.table import Table, read_table
from hartslab.cores import core_count
from hartslab.text import LIMITS, LogError, read_lines, split_lines

STANDARD_INPUT = Path("-")
PIPE_SECONDS = 10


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
    return True


def console_at(source: Path) -> Tuple[str, Sequence[str]]:
    name = "standard input" if source == STANDARD_INPUT else str(source)
    try:
        return name, read_lines(str(source))
    except LogError as error:
        raise BenchError(f"{name}: {error}") from error


def plot_consoles(consoles: Iterable[Tuple[str, Sequence[str]]], plots: Optional[Path]) -> None:
    capture = Capture()
    for name, lines in consoles:
        if not capture.read_lines(name, lines):
            raise BenchError(f"there is no slabbench result in {name}: neither a table nor a line "
                             "of `slabbench -m`")
    require_gnuplot()
    draw_all(capture.tables(), plots or new_run_folder())


def plot_tables(sources: Sequence[Path], plots: Optional[Path]) -> None:
    files = [file for source in sources
             for file in (sorted(source.glob("*.csv")) if source.is_dir() else [source])]
    tables: Dict[str, Table] = {}
    for file in files:
        if file.stem in tables:
            raise BenchError(f"two tables are called {file.name}; plot one at a time")
        tables[file.stem] = read_table(file)
    folder = sources[0] if sources[0].is_dir() else sources[0].parent
    if not draw_all(tables, plots or (folder.parent / "plots" if sources[0].is_dir() else folder)):
        raise BenchError(f"there are no results to plot in {', '.join(map(str, sources))}; " + (
            f"no plot is made from {', '.join(file.name for file in files)}" if files
            else "`hartslab bench` makes them"))


def plot(argv: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="hartslab plot", description="Draw plots, as PNG and SVG, from what slabbench printed "
        "or from the CSV files of `hartslab bench`. An option that had several values goes on the "
        "x axis, and each picture's figures are written beside it as CSV.", epilog=LIMITS)
    parser.add_argument("sources", type=Path, nargs="*", metavar="LOG|FOLDER|CSV",
                        help="console captures, with - for standard input; or result files, or "
                             "their folder (what is piped in, or else results)")
    parser.add_argument("--plots", type=Path, metavar="DIR",
                        help=f"folder for the pictures (for captures, a new one in {RUNS}; for a "
                             "folder, plots beside it; for a CSV file, its own folder)")
    options = parser.parse_intermixed_args(argv)
    sources: List[Path] = options.sources
    if not sources and is_piped_to() and (piped := console_at(STANDARD_INPUT))[1]:
        return plot_consoles([piped], options.plots)
    sources = sources or [Path("results")]
    for source in sources:
        if source != STANDARD_INPUT and not source.exists():
            raise BenchError(f"there are no results to plot: {source} is not there")
    tabular = [source.is_dir() or source.suffix.lower() == ".csv" for source in sources]
    if all(tabular):
        return plot_tables(sources, options.plots)
    if any(tabular):
        raise BenchError("give either console captures or result files, not both")
    return plot_consoles(map(console_at, dict.fromkeys(sources)), options.plots)


def keep_boot(console: bytes) -> None:
    """Saves and draws the results of a boot, if slabbench gave any."""
    capture = Capture()
    capture.notes["cores"] = str(core_count())
    if not capture.read_lines("console.log", split_lines(console)):
        return
    try:
        folder = new_run_folder()
    except OSError:  # the current folder is not the user's to write to
        folder = Path(tempfile.mkdtemp(prefix="hartslab-"))
    log, tables = folder / "console.log", capture.tables()
    log.write_bytes(console)
    for name, table in tables.items():
        table.write(folder / f"{name}.csv")
    print("saved", log, *(folder / f"{name}.csv" for name in tables), flush=True)
    try:
        draw_all(tables, folder)
    except BenchError as error:
        raise BenchError(f"{error}\nTo try again: hartslab plot {shlex.quote(str(log))}") from error
