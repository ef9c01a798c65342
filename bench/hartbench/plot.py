"""Draws each gnuplot script as PNG and SVG.

A script names its table in a `# data: NAME.csv` line. It runs after common.gp, with DATA (the
table's path) and CORES (the core count of the host that made the table) set. An optional
`# size: WIDTH,HEIGHT` line gives the picture's size.
"""

import re
import shutil
import subprocess
from pathlib import Path
from typing import Collection, List, Optional

from hartbench import BenchError
from hartbench.table import read_table

TERMINALS = {"png": "pngcairo", "svg": "svg"}
DEFAULT_SIZE = "960,540"


def require_gnuplot() -> None:
    if not shutil.which("gnuplot"):
        raise BenchError("gnuplot is not installed (Debian package: gnuplot-nox)")


def directive(script: Path, name: str) -> Optional[str]:
    match = re.search(rf"^# {name}: *(\S+)", script.read_text(encoding="utf-8"), re.MULTILINE)
    return match.group(1) if match else None


def quoted(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def draw(script: Path, data: Path, picture: Path) -> None:
    cores = read_table(data).notes.get("cores", "")
    if not cores.isdecimal():
        raise BenchError(f"{data} has no '# cores:' line with a number")
    terminal = TERMINALS[picture.suffix[1:]]
    size = directive(script, "size") or DEFAULT_SIZE
    program = [
        f"set terminal {terminal} size {size} font 'sans,11' background 'white' noenhanced",
        f"DATA = {quoted(data.resolve())}",
        f"CORES = {int(cores)}",
        f"load {quoted(script.with_name('common.gp'))}",
        f"load {quoted(script)}",
    ]
    done = subprocess.run(["gnuplot"], input="\n".join(program).encode(), capture_output=True)
    if done.returncode != 0:
        message = done.stderr.decode(errors="replace").strip()
        raise BenchError(f"gnuplot failed on {script.name} with {data}:\n{message}")
    picture.write_bytes(done.stdout)


def draw_all(
    scripts: Path, results: Path, out: Path, only: Optional[Collection[str]] = None
) -> List[Path]:
    """Draws every script whose table is in `results` (and in `only`, if given)."""
    require_gnuplot()
    pictures = []
    for script in sorted(scripts.glob("*.gp")):
        table = directive(script, "data")
        if not table or not (results / table).is_file():
            continue
        if only is not None and Path(table).stem not in only:
            continue
        out.mkdir(parents=True, exist_ok=True)
        for suffix in TERMINALS:
            pictures.append(out / f"{script.stem}.{suffix}")
            draw(script, results / table, pictures[-1])
    return pictures
