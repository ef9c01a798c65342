"""Draws the pictures of some tables, and writes each one's files: PNG, SVG, PDF, script and CSV."""

import itertools
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Dict, Iterator, Mapping, NamedTuple

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.plot.axes import rows_by_variable
from hartslab.bench.plot.catalog import PLANS, Plan
from hartslab.bench.plot.picture import Picture
from hartslab.bench.plot.script import FORMATS, PAGE, Medium, script_for
from hartslab.bench.results.folders import PictureFolder
from hartslab.bench.results.table import NOTHING, Table, grouped, has, is_table

OLDEST_GNUPLOT = (5, 2)


class Drawing(NamedTuple):
    name: str
    title: str
    picture: Picture


def require_gnuplot() -> None:
    """In a checkout, installs it as make installs its tools."""
    if paths.IN_CHECKOUT and not shutil.which("gnuplot"):
        subprocess.call(["sh", paths.ROOT / "tools/need", "gnuplot"])
    if not shutil.which("gnuplot"):
        raise BenchError("gnuplot is not installed (Debian package: gnuplot-nox)")
    said = subprocess.run(["gnuplot", "--version"], capture_output=True, text=True).stdout
    version = re.search(r"(\d+)\.(\d+)", said)
    if version and (int(version[1]), int(version[2])) < OLDEST_GNUPLOT:
        raise BenchError(f"gnuplot {version[0]} is too old, since it has no arrays; install "
                         "{}.{} or later, and put it first in PATH".format(*OLDEST_GNUPLOT))


def drawings_of(plan: Plan, table: Table) -> Iterator[Drawing]:
    """The first has the plan's name. The others add to it, as in throughput-batch."""
    units = grouped((row for row in table.rows if plan.unit in ("", row.get("unit"))), ["unit"])
    for unit_place, ((unit,), all_rows) in enumerate(units.items()):
        whole = Table(table.notes, all_rows)
        measures = plan.measures_in(unit)
        needed = [measures[0].metric, *(measure.metric for measure in measures if measure.needed)]
        rows = [row for row in plan.rows(whole) if has(row, needed[0])]
        if not all(any(has(row, metric) for row in rows) for metric in needed):
            continue
        shown = {plan.across: rows} if plan.across else rows_by_variable(table, rows)
        for place, (across, own) in enumerate(shown.items()):
            if all(row.get(across, NOTHING) == NOTHING for row in own):
                continue
            words = [plan.name, unit if unit_place else "", across if place else ""]
            picture = Picture(Table({**table.notes, **plan.about}, own), across, measures,
                              plan.ignored)
            title = plan.title(picture, whole) if plan.title else ""
            yield Drawing("-".join(filter(None, words)), title or plan.subject, picture)


def run_gnuplot(name: str, script: bytes) -> Dict[str, bytes]:
    """Gives the pictures, by their suffixes."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, f"{name}.gp").write_bytes(script)
        done = subprocess.run(["gnuplot", "--default-settings", f"{name}.gp"], cwd=scratch,
                              stdin=subprocess.DEVNULL, capture_output=True)
        message = done.stderr.decode(errors="replace").strip()
        if "unknown or ambiguous terminal" in message:
            raise BenchError("this gnuplot was built without cairo, so it cannot write PNG and PDF "
                             "files; install one that was (Debian package: gnuplot-nox)")
        if done.returncode != 0:
            raise BenchError(f"gnuplot failed on {name}:\n{message[-2000:]}")
        return {suffix: Path(scratch, f"{name}.{suffix}").read_bytes() for suffix in FORMATS}


def free_name(folder: PictureFolder, wanted: str) -> str:
    """A result table of that name is most often the very one that was drawn, so it stands for the
    picture's figures."""
    names = itertools.chain([wanted], (f"{wanted}-{count}" for count in itertools.count(2)))
    while True:
        name = next(names)
        suffixes = [*FORMATS, "gp"] if is_table(folder.path / f"{name}.csv") else [
            *FORMATS, "gp", "csv"]
        taken = [file for file in (f"{name}.{suffix}" for suffix in suffixes)
                 if not folder.may_write(file)]
        if not taken:
            return name
        print(f"hartslab: kept {folder.path / taken[0]}, which is not as hartslab wrote it",
              file=sys.stderr)


def draw(drawing: Drawing, folder: PictureFolder, medium: Medium) -> None:
    name = free_name(folder, drawing.name)
    script = script_for(drawing.picture, name, drawing.title, medium).encode()
    files = {**run_gnuplot(name, script), "gp": script}
    if folder.may_write(f"{name}.csv"):
        table = drawing.picture.table
        cases = grouped(table.rows, table.names("keys"))  # one may have given several points
        files["csv"] = Table(table.notes, [rows[0] for rows in cases.values()]).as_csv()
    first, *_ = [folder.write(f"{name}.{suffix}", contents) for suffix, contents in files.items()]
    print(f"drew {first} (and .{', .'.join(list(files)[1:])})", flush=True)


def draw_all(tables: Mapping[str, Table], out: Path, medium: Medium = PAGE) -> int:
    """Prints where each picture is, and gives their count."""
    require_gnuplot()
    drawings = [drawing for plan in PLANS if plan.table in tables
                for drawing in drawings_of(plan, tables[plan.table])]
    for drawing in drawings:
        draw(drawing, PictureFolder(out), medium)
    return len(drawings)
