"""Where results and pictures go. results/ and plots/ of a checkout are the published figures."""

import itertools
import time
from pathlib import Path

from hartslab import paths
from hartslab.text import text_of

RUNS = Path("runs")  # beside the user's disk; git ignores it
TRIAL = RUNS / "trial"


def is_published(folder: Path) -> bool:
    return folder.resolve() in (paths.ROOT / "results", paths.ROOT / "plots")


def holds_real_results(folder: Path) -> bool:
    return is_published(folder) or any("# trial:" not in text_of(table.read_bytes()).read()
                                       for table in folder.glob("*.csv"))


def new_run_folder(parent: Path = RUNS) -> Path:
    """Named for the time, and never one that is there already."""
    parent.mkdir(parents=True, exist_ok=True)
    stamp = time.strftime("%Y-%m-%d-%H%M%S")
    names = (f"{stamp}-{count}" if count > 1 else stamp for count in itertools.count(1))
    while True:
        folder = parent / next(names)
        try:
            folder.mkdir()
            return folder
        except FileExistsError:
            continue
