"""Finds the sources of the Linuxes that we race: 6.12, and the newest since SLUB got sheaves."""

import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import Callable, Iterable, Optional, Sequence

from hartslab.bench import BenchError
from hartslab.bench.suites.debian import RELEASES, Apt, cache_folder, private_apt

Series = tuple[int, int]

LONG_TERM: Series = (6, 12)
WITH_SHEAVES: Series = (7, 0)
INSTALLED = Path("/usr/src")
ARCHIVES = "linux-source-*.tar.*"


def series_of(name: str) -> Optional[Series]:
    found = re.fullmatch(r"linux-source-(\d+)\.(\d+)(\.\d+)?(\.tar\.\w+)?", name)
    return (int(found[1]), int(found[2])) if found else None


def choose(offered: Iterable[Series]) -> list[Series]:
    """6.12 and the newest; or, where those are not both on offer, what comes closest."""
    in_order = sorted(set(offered))
    older = [series for series in in_order if series < WITH_SHEAVES]
    newer = [series for series in in_order if series >= WITH_SHEAVES]
    return ([LONG_TERM] if LONG_TERM in older else older[-1:]) + newer[-1:]


def lacking(chosen: Sequence[Series]) -> list[str]:
    present = {"6.12": LONG_TERM in chosen, "7.x": any(s >= WITH_SHEAVES for s in chosen)}
    return [name for name, is_present in present.items() if not is_present]


def archives_here() -> dict[Series, Path]:
    paths = [*INSTALLED.glob(ARCHIVES), *cache_folder("linux").glob(ARCHIVES)]
    return {series: path for path in paths if (series := series_of(path.name))}


def offers_of(apt: Apt) -> dict[Series, tuple[Apt, str]]:
    return {series: (apt, package) for package in apt.packages("linux-source-")
            if (series := series_of(package))}


def download(apt: Apt, package: str, cache: Path) -> None:
    """The archive appears whole, or not at all."""
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        apt.unpack(package, Path(scratch))
        for archive in Path(scratch).glob(f"usr/src/**/{ARCHIVES}"):
            if not archive.is_symlink():
                archive.replace(cache / archive.name)


def download_missing(progress: Callable[[str], None]) -> None:
    cache, have = cache_folder("linux"), archives_here()
    with tempfile.TemporaryDirectory() as state:
        offers = offers_of(Apt())
        try:
            offers = {**offers_of(private_apt(Path(state))), **offers}
        except BenchError as error:
            progress(f"cannot read Debian's {RELEASES[-1]}: {error}")
        for series in choose([*have, *offers]):
            if series not in have:
                apt, package = offers[series]
                progress(f"downloading {package} into {cache}")
                try:
                    download(apt, package, cache)
                except BenchError as error:
                    progress(f"cannot download {package}: {error}")


def find_archives(progress: Callable[[str], None]) -> list[Path]:
    """Asks the mirror only while one of the two is not here yet."""
    if named := os.environ.get("LINUX_SOURCE"):
        archives = [Path(name) for name in named.split(os.pathsep)]
        for archive in archives:
            if not archive.is_file():
                raise BenchError(f"LINUX_SOURCE names {archive}, which is not a file; leave it "
                                 "unset to get Debian's linux-source packages")
        return archives
    if lacking(choose(archives_here())) and shutil.which("apt-get"):
        download_missing(progress)
    have = archives_here()
    if not have:
        raise BenchError("found no linux-source package; LINUX_SOURCE=FILE names a source archive")
    return [have[series] for series in choose(have)]
