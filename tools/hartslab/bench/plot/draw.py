"""Draws the pictures of some tables, and writes each one's files: PNG, SVG, PDF, script and CSV."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator, Mapping, NamedTuple, Sequence

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.plot.axes import rows_by_variable
from hartslab.bench.plot.catalog import RECIPES, Recipe
from hartslab.bench.plot.picture import Measure, Picture
from hartslab.bench.plot.script import FORMATS, PAGE, Medium, script_for
from hartslab.bench.results.folders import PictureFolder, numbered
from hartslab.bench.results.table import Row, Table, grouped, has, is_given, is_table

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


def rows_by_axis(recipe: Recipe, whole: Table, measures: Sequence[Measure]) -> dict[str, list[Row]]:
    """The rows of each picture, under the key that goes along its x axis."""
    rows = [row for row in recipe.rows(whole) if has(row, measures[0].metric)]
    for measure in measures:
        if measure.needed and not any(has(row, measure.metric) for row in rows):
            return {}
    shown = {recipe.across: rows} if recipe.across else rows_by_variable(whole, rows)
    return {across: own for across, own in shown.items()
            if any(is_given(row, across) for row in own)}


def drawings_of(recipe: Recipe, table: Table) -> Iterator[Drawing]:
    """The first has the recipe's name. The others add to it, as in throughput-batch."""
    units = [unit for unit, in grouped(table.rows, ["unit"]) if recipe.unit in ("", unit)]
    for unit in units:
        whole = Table(table.notes, table.select(unit=unit))
        measures = recipe.measures_in(unit)
        for place, (across, rows) in enumerate(rows_by_axis(recipe, whole, measures).items()):
            words = [recipe.name, unit if unit != units[0] else "", across if place else ""]
            picture = Picture(Table({**table.notes, **recipe.about}, rows), across, measures,
                              recipe.ignored)
            title = recipe.title(picture, whole) if recipe.title else ""
            yield Drawing("-".join(filter(None, words)), title or recipe.subject, picture)


def run_gnuplot(name: str, script: bytes) -> dict[str, bytes]:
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
    names = numbered(wanted)
    while True:
        name = next(names)
        files = [f"{name}.{suffix}" for suffix in (*FORMATS, "gp", "csv")]
        taken = [file for file in files
                 if not folder.may_write(file) and not is_table(folder.path / file)]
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
        cases = grouped(table.rows, table.keys())  # one may have given several points
        files["csv"] = Table(table.notes, [rows[0] for rows in cases.values()]).as_csv()
    first, *_ = [folder.write(f"{name}.{suffix}", contents) for suffix, contents in files.items()]
    print(f"drew {first} (and .{', .'.join(list(files)[1:])})", flush=True)


def draw_all(tables: Mapping[str, Table], out: Path, medium: Medium = PAGE) -> int:
    """Prints where each picture is, and gives their count."""
    drawings = [drawing for recipe in RECIPES if recipe.table in tables
                for drawing in drawings_of(recipe, tables[recipe.table])]
    for drawing in drawings:
        draw(drawing, PictureFolder(out), medium)
    return len(drawings)
