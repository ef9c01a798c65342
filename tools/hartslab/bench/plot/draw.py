"""Draws each gnuplot script as PNG and SVG.

A script opens with comments that say what it draws:

    # data: NAME.csv            its table
    # rows: unit=ns ...         only these rows, of a table that has such columns (optional)
    # across: what varied       a picture for each view of the table: see views.py (optional)
    # group panel: KEY ...      numbers the different values that these keys take (any number)
    # size: WIDTH,HEIGHT        in pixels, unless the script works it out (optional)

It runs after common.gp, with DATA, CORES, HOST, SPREAD and TERMINAL set. A group `panel` adds the
column "panel" to DATA, with each row's number, and sets PANEL_COUNT and these arrays: PANEL_NAME,
PANEL_ABOUT (the kernel's help text), PANEL_COLOUR, and one for each key, such as PANEL_SIZE.
So no script needs to know which allocators and workloads there are. A picture's rows are written
beside it, as a result table.
"""

import re
import shutil
import subprocess
import tempfile
import textwrap
from pathlib import Path
from typing import Iterator, List, Mapping, Sequence, Tuple

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.plot.views import View, views_of
from hartslab.bench.results.table import NOTHING, Table, figure

TERMINALS = {"png": "pngcairo", "svg": "svg"}
DEFAULT_SIZE = "960,540"
MOST_PANELS = 64
FIGURES_NOTE = "figures_of"  # opens a file that a picture may replace
PANEL_TEXT_WIDTH = 44


def require_gnuplot() -> None:
    """In a checkout, installs it as make installs its tools."""
    if paths.IN_CHECKOUT and not shutil.which("gnuplot"):
        subprocess.call(["sh", paths.ROOT / "tools/need", "gnuplot"])
    if not shutil.which("gnuplot"):
        raise BenchError("gnuplot is not installed (Debian package: gnuplot-nox)")


def directives(script: Path, name: str) -> List[Tuple[str, str]]:
    """The label, if any, and the text of each `# NAME LABEL: TEXT` line."""
    return re.findall(rf"^# {name} ?(\w*): *(.*)", script.read_text(encoding="utf-8"), re.MULTILINE)


def directive(script: Path, name: str) -> str:
    return "".join(text for _, text in directives(script, name))


def quoted(text: object) -> str:
    """Between single quotes gnuplot expands nothing, neither a backquote nor a macro."""
    lines = ("".join(filter(str.isprintable, line)) for line in str(text).split("\n"))
    return '."\\n".'.join("'" + line.replace("'", "''") + "'" for line in lines)


def array(name: str, values: Sequence[object]) -> str:
    items = (str(value) if isinstance(value, int) else quoted(value) for value in values)
    return f"array {name}[{len(values)}] = [{', '.join(items)}]"


def name_of(values: Sequence[str]) -> str:
    return " ".join(value for value in values if value not in ("", NOTHING))


def number_group(group: str, keys: Sequence[str], shown: Table) -> Iterator[str]:
    """Adds the group's column to the rows, and gives the lines that set its variables."""
    members = shown.distinct(*keys)
    if group == "panel" and len(members) > MOST_PANELS:
        raise BenchError(f"{len(members)} cases are too many for one picture; plot at most "
                         f"{MOST_PANELS} at a time")
    for row in shown.rows:
        row[group] = str(members.index(tuple(row.get(key, "") for key in keys)) + 1)
    # Notes like `alloc percpu: TEXT` are in the kernel's order, so a name keeps its colour.
    described = [note.partition(" ")[2] for note in shown.notes if note.startswith(f"{keys[0]} ")]
    names = list(map(name_of, members))
    colours = list(dict.fromkeys([*described, *names]))
    about = [shown.notes.get(f"{keys[0]} {member[0]}", "") for member in members]
    if group == "panel":
        about = [textwrap.fill(text, PANEL_TEXT_WIDTH, max_lines=2) for text in about]
    prefix = group.upper()
    yield f"{prefix}_COUNT = {len(members)}"
    yield array(f"{prefix}_NAME", names)
    yield array(f"{prefix}_ABOUT", about)
    yield array(f"{prefix}_COLOUR", [colours.index(name) + 1 for name in names])
    for key, values in zip(keys, zip(*members)):
        yield array(f"{prefix}_{key.upper()}", values)


def spread_of(table: Table) -> str:
    """What a point stands for. An instruction count is taken once, since it does not vary."""
    rows = [row for row in table.rows if row.get("unit") != "instructions"] or table.rows
    runs = {round(float(row["repeats"])) for row in rows}
    if max(runs) == 1:
        return "one run of each case"
    varies = any(figure(row, m).low != figure(row, m).high for row in rows for m in table.metrics())
    return (f"medians of {'up to ' * (len(runs) > 1)}{max(runs)} runs"
            + ", with the range from least to most" * varies)


def views_for(script: Path, table: Table) -> List[View]:
    """There is none if the script has no row."""
    wanted = [condition.split("=") for condition in directive(script, "rows").split()]
    rows = [row for row in table.rows if all(row.get(key, value) == value for key, value in wanted)]
    if directive(script, "across"):
        return views_of(rows)
    return [View("", rows, [dict(row) for row in rows], {})] if rows else []


def variables(values: Mapping[str, Sequence[str]]) -> List[str]:
    return [f"{name} = {quoted(value)}" if isinstance(value, str) else array(name, value)
            for name, value in values.items()]


def settings_for(script: Path, table: Table, view: View, data: Path) -> List[str]:
    """Writes the view's rows to `data`, and gives the script's variables."""
    shown = Table(table.notes, view.drawn)
    note = table.notes.get("cores", "")
    cores = int(note) if re.fullmatch("[0-9]{1,6}", note) else 0
    host = f"host with {cores} core{'s' * (cores > 1)}" if cores else "host's cores unknown"
    lines = [f"DATA = {quoted(data)}", f"CORES = {cores or 'NaN'}", f"HOST = {quoted(host)}",
             f"SPREAD = {quoted(spread_of(shown))}", *variables(view.variables)]
    for group, keys in directives(script, "group"):
        lines += number_group(group, keys.split(), shown)
    # gnuplot misreads a quoted cell. The names that it shows come from the arrays.
    Table({}, [{key: re.sub(r'[",\r\n]', "_", cell) for key, cell in row.items()}
               for row in shown.rows]).write(data)
    return lines


def draw(script: Path, settings: Sequence[str], picture: Path) -> None:
    program = [*settings, f"TERMINAL = {quoted(TERMINALS[picture.suffix[1:]])}",
               "load 'common.gp'",
               f"eval canvas({directive(script, 'size') or DEFAULT_SIZE})",
               f"load {quoted(script.name)}"]
    done = subprocess.run(["gnuplot"], input="\n".join(program).encode(), capture_output=True,
                          cwd=script.parent)
    if done.returncode != 0:
        message = done.stderr.decode(errors="replace").strip()
        raise BenchError(f"gnuplot failed on {script.name} with {directive(script, 'data')}:\n"
                         f"{message}")
    picture.parent.mkdir(parents=True, exist_ok=True)
    picture.write_bytes(done.stdout)


def write_figures(table: Table, view: View, path: Path) -> None:
    """Any other file of that name stays. It is most often the very table that was drawn."""
    if not path.exists() or path.read_bytes().startswith(f"# {FIGURES_NOTE}: ".encode()):
        Table({FIGURES_NOTE: path.stem, **table.notes}, view.rows).write(path)


def draw_all(tables: Mapping[str, Table], out: Path) -> List[Path]:
    """Draws every script whose table is among these, and prints where. Gives the pictures."""
    require_gnuplot()
    drawn = []
    with tempfile.TemporaryDirectory() as scratch:
        for script in sorted(paths.PLOT_SCRIPTS.glob("*.gp")):
            table = tables.get(Path(directive(script, "data")).stem, Table({}, []))
            for view in views_for(script, table):
                settings = settings_for(script, table, view, Path(scratch, "data.csv"))
                name = script.stem + view.suffix
                pictures = [out / f"{name}.{suffix}" for suffix in TERMINALS]
                for picture in pictures:
                    draw(script, settings, picture)
                write_figures(table, view, out / f"{name}.csv")
                print("drew", *pictures, flush=True)
                drawn += pictures
    return drawn
