"""Finds the sources of the Linuxes that we race: 6.12, and the newest since SLUB got sheaves.

They are Debian's packages, downloaded from the mirror that this machine's apt already uses, and
unpacked into the cache folder. Nothing is installed, and apt's own sources and lists stay as they
are.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Callable, Dict, Iterable, List, Optional, Sequence, Tuple

from hartslab.bench import BenchError

Series = Tuple[int, int]

LONG_TERM: Series = (6, 12)
WITH_SHEAVES: Series = (7, 0)
DEBIAN_SUITES = ("trixie", "trixie-backports")
DEBIAN_KEYS = "/usr/share/keyrings/debian-archive-keyring.gpg"
INSTALLED = Path("/usr/src")


def series_of(name: str) -> Optional[Series]:
    found = re.fullmatch(r"linux-source-(\d+)\.(\d+)(\.\d+)?(\.tar\.\w+)?", name)
    return (int(found[1]), int(found[2])) if found else None


def choose(offered: Iterable[Series]) -> List[Series]:
    """6.12 and the newest; or, where those are not both on offer, what comes closest."""
    in_order = sorted(set(offered))
    older = [series for series in in_order if series < WITH_SHEAVES]
    newer = [series for series in in_order if series >= WITH_SHEAVES]
    return ([LONG_TERM] if LONG_TERM in older else older[-1:]) + newer[-1:]


def lacking(chosen: Sequence[Series]) -> List[str]:
    present = {"6.12": LONG_TERM in chosen, "7.x": any(s >= WITH_SHEAVES for s in chosen)}
    return [name for name, is_present in present.items() if not is_present]


def archives_in(*folders: Path) -> Dict[Series, Path]:
    return {series: path for folder in folders for path in folder.glob("linux-source-*.tar.*")
            if (series := series_of(path.name))}


def output_of(command: Sequence[str], folder: Optional[Path] = None) -> str:
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True,
                          text=True, env={**os.environ, "LC_ALL": "C"})
    if done.returncode != 0:
        lines = done.stderr.splitlines()
        why = next((line for line in lines if line.startswith("E: ")), "".join(lines[-1:]))
        raise BenchError(f"{command[0]} failed: {why}")
    return done.stdout


class Apt:
    """apt with some options. With none it reads the machine's own lists."""

    def __init__(self, options: Sequence[str] = ()) -> None:
        self.options = options

    def packages(self) -> Dict[Series, str]:
        names = output_of(["apt-cache", *self.options, "pkgnames", "linux-source-"]).split()
        return {series: name for name in names if (series := series_of(name))}

    def download(self, package: str, to: Path) -> None:
        """Puts the package's archive into the folder `to`, whole or not at all."""
        with tempfile.TemporaryDirectory(dir=to) as name:
            scratch = Path(name)
            output_of(["apt-get", *self.options, "download", package], scratch)
            output_of(["dpkg-deb", "--extract", *map(str, scratch.glob("*.deb")), name])
            for archive in scratch.glob("usr/src/**/linux-source-*.tar.*"):
                if not archive.is_symlink():
                    archive.replace(to / archive.name)


def debian_mirror() -> str:
    mirrors = output_of(["apt-get", "indextargets", "--format", "$(REPO_URI)",
                         "Label: Debian"]).split()
    if not mirrors:
        raise BenchError("apt's lists name no Debian mirror")
    return mirrors[0]


def private_apt(state: Path) -> Apt:
    """Reads DEBIAN_SUITES from the machine's mirror, and keeps its lists in `state`."""
    mirror = debian_mirror()
    for folder in "lists/partial", "parts":
        (state / folder).mkdir(parents=True)
    (state / "sources.list").write_text("".join(
        f"deb [signed-by={DEBIAN_KEYS}] {mirror} {suite} main\n" for suite in DEBIAN_SUITES))
    places = {"Dir::Etc::SourceList": state / "sources.list", "Dir::Cache": state,
              "Dir::Etc::SourceParts": state / "parts", "Dir::State::Lists": state / "lists"}
    # The machine's hooks are for its own lists, and most of them need root.
    (state / "apt.conf").write_text("#clear APT::Update;\n")
    apt = Apt([f"-c={state / 'apt.conf'}", *(f"-o={key}={path}" for key, path in places.items())])
    output_of(["apt-get", *apt.options, "--error-on=any", "update"])
    return apt


def download_missing(cache: Path, progress: Callable[[str], None]) -> None:
    with tempfile.TemporaryDirectory() as state:
        offers = {series: (Apt(), name) for series, name in Apt().packages().items()}
        try:
            apt = private_apt(Path(state))
            offers = {**{series: (apt, name) for series, name in apt.packages().items()}, **offers}
        except BenchError as error:
            progress(f"cannot read Debian's {DEBIAN_SUITES[-1]}: {error}")
        have = archives_in(INSTALLED, cache)
        for series in choose([*have, *offers]):
            if series not in have:
                apt, package = offers[series]
                progress(f"downloading {package} into {cache}")
                try:
                    apt.download(package, cache)
                except BenchError as error:
                    progress(f"cannot download {package}: {error}")


def find_archives(cache: Path, progress: Callable[[str], None]) -> List[Path]:
    """Asks the mirror only while one of the two is not here yet."""
    if named := os.environ.get("LINUX_SOURCE"):
        archives = [Path(name) for name in named.split(os.pathsep)]
        for archive in archives:
            if not archive.is_file():
                raise BenchError(f"LINUX_SOURCE names {archive}, which is not a file; leave it "
                                 "unset to get Debian's linux-source packages")
        return archives
    if lacking(choose(archives_in(INSTALLED, cache))) and shutil.which("apt-get"):
        cache.mkdir(parents=True, exist_ok=True)
        download_missing(cache, progress)
    have = archives_in(INSTALLED, cache)
    if not have:
        raise BenchError("found no linux-source package; LINUX_SOURCE=FILE names a source archive")
    return [have[series] for series in choose(have)]
