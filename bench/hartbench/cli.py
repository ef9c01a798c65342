"""`hartslab bench` and `hartslab plot`."""

import argparse
import os
import shlex
import sys
import time
from pathlib import Path
from typing import Callable, Dict, List, Sequence

from hartslab import paths
from hartslab.qemu import GuestError, MachineError

from hartbench import BenchError, catalog, markdown
from hartbench.compare import compare
from hartbench.plot import draw_all, require_gnuplot
from hartbench.provenance import describe_run
from hartbench.report import report
from hartbench.suite import Session, Suite
from hartbench.table import Table, figure, read_table, summarise

REPEATS = 9


def suite_list(text: str) -> List[Suite]:
    names = text.replace(",", " ").split() or [text]
    for name in names:
        if name not in catalog.ALL:
            raise argparse.ArgumentTypeError(
                f"unknown suite '{name}' (choose from {', '.join(catalog.ALL)})")
    return [catalog.ALL[name] for name in dict.fromkeys(names)]


def repeat_count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1000:
        raise argparse.ArgumentTypeError(f"must be a number from 1 to 1000, not '{text}'")
    return int(text)


def conditions(text: str) -> Dict[str, List[str]]:
    words = [word.partition("=") for word in text.split()]
    if not all(key and values for key, _, values in words):
        raise argparse.ArgumentTypeError(f"must look like 'harts=1,2 alloc=percpu', not '{text}'")
    return {key: values.split(",") for key, _, values in words}


def bench_parser() -> argparse.ArgumentParser:
    suites = "".join(f"  {name:10}{'' if suite in catalog.USUAL else '(only if named) '}"
                     f"{suite.summary}\n" for name, suite in catalog.ALL.items())
    parser = argparse.ArgumentParser(
        prog="hartslab bench", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Run the benchmarks, write a CSV file for each suite, and draw the plots.",
        epilog="suites:\n" + suites)
    add = parser.add_argument
    add("--only", type=suite_list, metavar="SUITE,...", help="run only these suites")
    add("--out", type=Path, default=Path("results"), metavar="DIR",
        help="folder for the CSV files (results)")
    add("--plots", type=Path, metavar="DIR", help="folder for the pictures (plots, beside --out)")
    add("--no-plots", action="store_true", help="draw nothing")
    add("--repeats", type=repeat_count, metavar="N", help=f"of each timed case ({REPEATS})")
    add("--quick", action="store_true", help="one short repeat: a trial, too noisy to quote")
    add("--where", type=conditions, metavar="'KEY=VALUE,... ...'",
        help="run only the cases that match, and print them instead of writing files")
    add("--compare", type=Path, metavar="DIR",
        help="mark what differs by more than the noise from the results in DIR")
    add("--no-run", action="store_true", help="with --compare: use the results already in --out")
    add("--report", action="store_true",
        help="run nothing; print the results in --out against their targets, as Markdown")
    return parser


def read_folder(folder: Path) -> Dict[str, Table]:
    tables = {path.stem: read_table(path) for path in sorted(folder.glob("*.csv"))}
    if not tables:
        raise BenchError(f"there are no results (*.csv) in {folder}")
    return tables


def run_suite(suite: Suite, options: argparse.Namespace, command: str) -> Table:
    repeats = options.repeats or (1 if options.quick else REPEATS)
    session = Session(suite.name, repeats, options.quick, options.where or {})
    for key in session.where:
        if key not in suite.keys:
            raise BenchError(f"suite {suite.name} has no key '{key}', only {', '.join(suite.keys)}")
    start = time.monotonic()
    metrics = [*suite.higher_is_better, *suite.lower_is_better]
    rows = summarise(filter(session.wants, suite.measure(session)), suite.keys, metrics)
    if not rows:
        raise BenchError(f"no case of suite {suite.name} matches --where")
    session.progress(f"done in {time.monotonic() - start:.0f} s")
    return Table({"suite": suite.summary, **describe_run(command), **session.notes,
                  "keys": " ".join(suite.keys),
                  "higher_is_better": " ".join(suite.higher_is_better),
                  "lower_is_better": " ".join(suite.lower_is_better)}, rows)


def medians(table: Table) -> str:
    keys, metrics = table.names("keys"), table.metrics()
    return markdown.table(keys + metrics, [
        [row[key] for key in keys] + [markdown.number(figure(row, m).median) for m in metrics]
        for row in table.rows])


def run_suites(options: argparse.Namespace, command: str) -> Dict[str, Table]:
    plots = options.plots or options.out.parent / "plots"
    drawing = not options.no_plots and not options.where
    if drawing:
        require_gnuplot()
    if not options.where:
        options.out.mkdir(parents=True, exist_ok=True)
    tables = {}
    for suite in options.only or catalog.USUAL:
        table = tables[suite.name] = run_suite(suite, options, command)
        if options.where:
            print(medians(table))
        else:
            table.write(options.out / f"{suite.name}.csv")
            print(f"wrote {options.out / suite.name}.csv", flush=True)
    if drawing and (pictures := draw_all(paths.PLOT_SCRIPTS, options.out, plots, tables)):
        print(f"drew {len(pictures)} pictures in {plots}")
    return tables


def bench(argv: Sequence[str]) -> None:
    parser = bench_parser()
    options = parser.parse_args(argv)
    if options.no_run and not options.compare:
        parser.error("--no-run goes with --compare")
    if options.where and not options.only:
        parser.error("--where goes with --only")
    # Read first: the run may be about to replace them.
    earlier = read_folder(options.compare) if options.compare else None
    if options.report or options.no_run:
        tables = read_folder(options.out)
        if options.only:
            tables = {s.name: read_table(options.out / f"{s.name}.csv") for s in options.only}
    else:
        command = os.environ.get("HARTBENCH_COMMAND") or shlex.join(["hartslab", "bench", *argv])
        tables = run_suites(options, command)
    if options.report:
        print(report(tables), end="")
    if earlier:
        print(compare(earlier, tables), end="")


def plot(argv: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="hartslab plot", description="Draw the plots, as PNG and SVG, from CSV results.")
    parser.add_argument("results", type=Path, nargs="?", default=Path("results"),
                        help="folder with the CSV files (results)")
    parser.add_argument("--plots", type=Path, metavar="DIR",
                        help="folder for the pictures (plots, beside the results)")
    options = parser.parse_args(argv)
    plots = options.plots or options.results.parent / "plots"
    pictures = draw_all(paths.PLOT_SCRIPTS, options.results, plots)
    if not pictures:
        found = ", ".join(sorted(path.name for path in options.results.glob("*.csv")))
        raise BenchError(f"there are no results to plot in {options.results}; " + (
            f"no plot is made from {found}" if found else "`hartslab bench` makes them"))
    print(f"drew {len(pictures)} pictures in {plots}")


def status_of(name: str, command: Callable[[Sequence[str]], None], argv: Sequence[str]) -> int:
    try:
        command(argv)
    except (BenchError, GuestError, MachineError, OSError) as error:
        print(f"hartslab {name}: {error}", file=sys.stderr)
        return 1
    return 0


def bench_main(argv: Sequence[str]) -> int:
    return status_of("bench", bench, argv)


def plot_main(argv: Sequence[str]) -> int:
    return status_of("plot", plot, argv)
