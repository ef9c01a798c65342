"""Where results and pictures go. results/ and plots/ of a checkout are the published figures."""

import contextlib
import hashlib
import itertools
import os
import time
from pathlib import Path
from typing import Iterator

from hartslab import paths
from hartslab.text import text_of

RUNS = Path("runs")  # beside the user's disk; git ignores it
TRIAL = RUNS / "trial"
WRITTEN = ".hartslab-written"  # in a folder of pictures: a checksum of each file, as we wrote it


def is_published(folder: Path) -> bool:
    return folder.resolve() in (paths.ROOT / "results", paths.ROOT / "plots")


def holds_real_results(folder: Path) -> bool:
    return is_published(folder) or any("# trial:" not in text_of(table.read_bytes()).read()
                                       for table in folder.glob("*.csv"))


def numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}-{count}" for count in itertools.count(2))


def new_run_folder() -> Path:
    """Named for the time, and never one that is there already."""
    RUNS.mkdir(parents=True, exist_ok=True)
    names = numbered(time.strftime("%Y-%m-%d-%H%M%S"))
    while True:
        folder = RUNS / next(names)
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            return folder


def replace_file(path: Path, contents: bytes) -> None:
    """In one step, so that an interrupted run leaves the old file."""
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}")
    try:
        partial.write_bytes(contents)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class PictureFolder:
    """Knows which of its files we may replace: those that we wrote, and nobody has changed."""

    def __init__(self, path: Path) -> None:
        path.mkdir(parents=True, exist_ok=True)
        self.path = path
        record = path / WRITTEN
        lines = record.read_text(errors="replace").splitlines() if record.exists() else []
        self.checksums = {name: checksum for checksum, _, name in
                          (line.partition("  ") for line in lines)}

    def may_write(self, name: str) -> bool:
        file = self.path / name
        if not os.path.lexists(file) or is_published(self.path) and file.suffix == ".png":
            return True
        return file.is_file() and self.checksums.get(name) == checksum_of(file.read_bytes())

    def write(self, name: str, contents: bytes) -> Path:
        replace_file(self.path / name, contents)
        self.checksums[name] = checksum_of(contents)
        record = "".join(f"{checksum}  {file}\n" for file, checksum in self.checksums.items())
        replace_file(self.path / WRITTEN, record.encode())
        return self.path / name


def checksum_of(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()
