"""`hartslab bench`, and the entries to the rest of this package."""

import argparse
import itertools
import os
import re
import shlex
import sys
import time
from pathlib import Path
from typing import Callable, Iterator, Sequence, TypeVar

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.plot.command import keep_boot, plot
from hartslab.bench.plot.draw import draw_all, require_gnuplot
from hartslab.bench.results.changes import compare
from hartslab.bench.results.folders import TRIAL, holds_real_results, is_published, replace_file
from hartslab.bench.results.options import OPTIONS
from hartslab.bench.results.report import medians, report
from hartslab.bench.results.summary import Summary
from hartslab.bench.results.table import Table, is_table, read_table
from hartslab.bench.suites import (host, kernel, linux, overhead, pages, programs, simulated,
                                   validation)
from hartslab.bench.suites.listing import kernel_listing
from hartslab.bench.suites.provenance import provenance
from hartslab.bench.suites.replays import replay_of
from hartslab.bench.suites.slabbench import measure_cases
from hartslab.bench.suites.suite import Session, Suite
from hartslab.cores import can_pin
from hartslab.machine import MAX_HARTS, USUAL_HARTS
from hartslab.qemu import GuestError, MachineError
from hartslab.text import LogError

REPEATS = 9

# What runs when no suite is named. The others need more than QEMU.
USUAL_SUITES = [*kernel.SUITES, *pages.SUITES, *overhead.SUITES]
SUITES = {suite.name: suite for suite in (*USUAL_SUITES, *linux.SUITES, *host.SUITES,
                                          *programs.SUITES, *simulated.SUITES, *validation.SUITES)}
# The options that each of these would leave with nothing to do.
OVERRULED = {"--report": ("--repeats", "--where", "--plots"), "--where": ("--out", "--plots"),
             "--no-run": ("--repeats", "--where", "--plots"), "--no-plots": ("--plots",)}

T = TypeVar("T")


def suite_list(text: str) -> list[Suite]:
    names = text.replace(",", " ").split() or [text]
    for name in names:
        if name not in SUITES:
            raise argparse.ArgumentTypeError(
                f"unknown suite '{name}' (choose from {', '.join(SUITES)})")
    return [SUITES[name] for name in dict.fromkeys(names)]


def count_up_to(most: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be a number from 1 to {most}, not '{text}'")
        return int(text)
    return count


def conditions(text: str) -> dict[str, list[str]]:
    words = [word.partition("=") for word in text.split()]
    if not all(key and values for key, _, values in words):
        raise argparse.ArgumentTypeError(f"must look like 'harts=1,2 alloc=percpu', not '{text}'")
    return {key: values.split(",") for key, _, values in words}


def bench_parser() -> argparse.ArgumentParser:
    suites = "".join(f"  {name:15}{'' if suite in USUAL_SUITES else '(only if named) '}"
                     f"{suite.summary}\n" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        prog="hartslab bench", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Run the benchmarks, write a CSV file for each suite, and draw the plots.",
        epilog="suites:\n" + suites)
    add = parser.add_argument
    add("--only", type=suite_list, metavar="SUITE,...", help="run only these suites")
    add("--out", type=Path, metavar="DIR",
        help=f"folder for the CSV files (results; but {TRIAL}/results if --quick, other --cpus or "
             "KERNEL_EXTRA would replace a usual run's)")
    add("--cpus", type=count_up_to(MAX_HARTS), default=USUAL_HARTS, metavar="N",
        help=f"the most harts ({USUAL_HARTS}; and then `held` goes on to {MAX_HARTS})")
    add("--trace", type=Path, metavar="FILE",
        help="a recorded trace, which the suites linux and host play as the workload replay")
    add("--plots", type=Path, metavar="DIR", help="folder for the pictures (plots, beside --out)")
    add("--no-plots", action="store_true", help="draw nothing")
    add("--repeats", type=count_up_to(1000), metavar="N", help=f"of each timed case ({REPEATS})")
    add("--quick", action="store_true", help="one short repeat: a trial, too noisy to quote")
    add("--where", type=conditions, default={}, metavar="'KEY=VALUE,... ...'",
        help="run only the cases that match, and print them instead of writing files")
    add("--compare", type=Path, metavar="DIR",
        help="mark what differs by more than the noise from the results in DIR")
    add("--no-run", action="store_true", help="with --compare: use the results already in --out")
    add("--report", action="store_true",
        help="run nothing; print the results in --out as Markdown")
    return parser


def read_folder(folder: Path) -> dict[str, Table]:
    tables = {path.stem: read_table(path) for path in sorted(folder.glob("*.csv"))}
    if not tables:
        raise BenchError(f"there are no results (*.csv) in {folder}")
    return tables


def start_session(name: str, options: argparse.Namespace) -> Session:
    repeats = options.repeats or (1 if options.quick else REPEATS)
    notes = {"trial": reason} if (reason := why_a_trial(options)) else {}
    return Session(name, repeats, options.quick, options.where, notes, options.cpus,
                   options.trace)


def run_plans(sessions: Sequence[tuple[Suite, Session]], shared: Session) -> None:
    """Gives each session the runs of its suite's plan."""
    plans = [(session, session.wanted(suite.plan(session)))
             for suite, session in sessions if suite.plan]
    measured = measure_cases(shared, (case for _, cases in plans for case in cases))
    for session, cases in plans:
        session.notes.update(kernel_listing().notes())
        for case in dict.fromkeys(cases):
            session.runs += [{**run, **case.labels} for run in measured[case]]


def run_suite(suite: Suite, session: Session, command: str) -> Table:
    summary = Summary(suite.keys, suite.metrics, filter(session.wants, suite.measure(session)))
    if not summary.figures:
        raise BenchError(f"no case of suite {suite.name} matches --where")
    return summary.table({"suite": suite.summary, **provenance(command), **session.notes})


def why_a_trial(options: argparse.Namespace) -> str:
    """What sets these results apart from those in results/, if anything does."""
    reasons = {"--quick": options.quick, f"CPUS={options.cpus}": options.cpus != USUAL_HARTS,
               "KERNEL_EXTRA or LOCK": paths.KERNEL != paths.BUILD / "kernel.elf",
               "TRACE": options.trace}
    return " and ".join(reason for reason, holds in reasons.items() if holds)


def results_folder(options: argparse.Namespace) -> Path:
    usual = Path("results")
    aside = why_a_trial(options) and holds_real_results(usual)
    return Path(options.out or (TRIAL / usual if aside else usual))


def choose_folders(options: argparse.Namespace) -> tuple[Path, Path]:
    """For the tables and the pictures. A trial goes to the published ones only when told to."""
    trial = why_a_trial(options)
    out = results_folder(options)
    plots = options.plots or out.parent / "plots"
    if trial and not options.plots and is_published(plots) and not is_published(out):
        plots = out / "plots"
    if options.quick and (is_published(out) or is_published(plots) and not options.no_plots):
        raise BenchError("--quick is too noisy to replace the published results/ or plots/; name "
                         f"another folder, or none to use {TRIAL}")
    if out == TRIAL / "results" and not options.out:
        print(f"with {trial} this is a trial, so it goes to {TRIAL} and not to results/",
              flush=True)
    return out, plots


def check_request(suites: Sequence[Suite], options: argparse.Namespace) -> None:
    if options.trace:
        if not {"linux", "host"} & {suite.name for suite in suites}:
            raise BenchError("--trace is for the suites linux and host; name one with --only")
        replay_of("replay", options.trace)  # so that a bad one is refused at once
    for suite in suites:
        for key in options.where.keys() - {*suite.keys, *OPTIONS}:
            raise BenchError(f"suite {suite.name} has no key '{key}', only {', '.join(suite.keys)}")


def measure(suites: Sequence[Suite], options: argparse.Namespace,
            command: str) -> Iterator[tuple[str, Table]]:
    """Each suite's name and table, as soon as it is done."""
    if not can_pin():
        print("this host has no /proc or no CPU affinity, so the harts are not pinned to cores, "
              "and times will vary more", file=sys.stderr)
    sessions = [(suite, start_session(suite.name, options)) for suite in suites]
    run_plans(sessions, start_session("slabbench", options))
    for suite, session in sessions:
        yield suite.name, run_suite(suite, session, command)


def run_suites(options: argparse.Namespace, command: str) -> dict[str, Table]:
    suites, tables = options.only or USUAL_SUITES, {}
    check_request(suites, options)
    if options.where:
        for name, table in measure(suites, options, command):
            tables[name] = table
            print(medians(table))
        return tables
    if not options.no_plots:
        require_gnuplot()
    out, plots = choose_folders(options)
    for file in (out / f"{suite.name}.csv" for suite in suites):
        if os.path.lexists(file) and not is_table(file):
            raise BenchError(f"{file} is no result file, so it is not replaced; move it, or name "
                             "another folder with --out")
    out.mkdir(parents=True, exist_ok=True)
    for name, table in measure(suites, options, command):
        tables[name] = table
        replace_file(out / f"{name}.csv", table.as_csv())
        print(f"wrote {out / name}.csv", flush=True)
    if not options.no_plots:
        draw_all(tables, plots)
    return tables


def bench(argv: Sequence[str]) -> None:
    parser = bench_parser()
    options = parser.parse_args(argv)
    if options.no_run and not options.compare:
        parser.error("--no-run goes with --compare")
    if options.where and not options.only:
        parser.error("--where goes with --only")
    given = [f"--{name.replace('_', '-')}" for name, value in vars(options).items() if value]
    for option, other in itertools.permutations(given, 2):
        if other in OVERRULED.get(option, ()):
            parser.error(f"{other} has no effect with {option}")
    # Read first: the run may be about to replace them.
    earlier = read_folder(options.compare) if options.compare else None
    if options.report or options.no_run:
        out = results_folder(options)
        tables = ({suite.name: read_table(out / f"{suite.name}.csv") for suite in options.only}
                  if options.only else read_folder(out))
    else:
        command = os.environ.get("HARTBENCH_COMMAND") or shlex.join(["hartslab", "bench", *argv])
        start = time.monotonic()
        tables = run_suites(options, command)
        print(f"done in {time.monotonic() - start:.0f} s", file=sys.stderr)
    if options.report:
        print(report(tables), end="")
    if earlier:
        print(compare(earlier, tables), end="")


def status_of(name: str, command: Callable[[T], None], argument: T) -> int:
    try:
        command(argument)
    except (BenchError, GuestError, LogError, MachineError, OSError) as error:
        print(f"hartslab {name}: {error}", file=sys.stderr)
        return 1
    return 0


def bench_main(argv: Sequence[str]) -> int:
    return status_of("bench", bench, argv)


def plot_main(argv: Sequence[str]) -> int:
    return status_of("plot", plot, argv)


def keep_results(console: bytes) -> None:
    """A failure is reported, but the exit status stays the guest's."""
    status_of("boot", keep_boot, console)
