"""The mallocs that race on the host, each as a library for LD_PRELOAD, and on equal terms.

A peer is the newer of the installed library and the one in Debian's stable release. That one is
downloaded into the cache folder once, and is used only if it loads on this machine.
"""

import contextlib
import ctypes
import ctypes.util
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Iterator, NamedTuple, Optional

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.results.comparison import OUR_MALLOC
from hartslab.bench.suites.debian import cache_folder, private_apt
from hartslab.bench.suites.processes import first_line, require_built
from hartslab.bench.suites.suite import Session

OUR_LIBRARY = paths.BUILD / "host/lib/libhartslab-malloc.so"
STEMS = {"glibc": "c", "jemalloc": "jemalloc", "mimalloc": "mimalloc",
         "tcmalloc": "tcmalloc_minimal"}  # as in libSTEM.so
PACKAGES = {"jemalloc": "libjemalloc2", "mimalloc": "libmimalloc3",
            "tcmalloc": "libtcmalloc-minimal4t64"}
PR_SET_THP_DISABLE, PR_GET_THP_DISABLE = 41, 42


class Library(NamedTuple):
    file: str
    version: str


def installed(name: str) -> Optional[Library]:
    file = ctypes.util.find_library(STEMS[name])
    # Not a cross compiler's copy, which lies directly in a lib/.
    package = first_line("dpkg-query", "-S", f"*/lib/*/{file}").partition(": ")[0]
    version = first_line("dpkg-query", "-W", "-f", "${Version}\n", package)
    return Library(file, version) if file else None


def download_peers(folder: Path) -> None:
    """The folder appears whole, or not at all."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        apt, unpacked = private_apt(Path(scratch)), Path(scratch, "unpacked")
        for name, package in PACKAGES.items():
            (unpacked / name).mkdir(parents=True)
            version = apt.unpack(package, unpacked / name)
            (unpacked / name / "version").write_text(version)
        unpacked.rename(folder)


def downloaded(name: str, folder: Path) -> Optional[Library]:
    for file in folder.glob(f"{name}/usr/lib/*/lib{STEMS[name]}.so.?"):
        trial = subprocess.run(["true"], env={**os.environ, "LD_PRELOAD": str(file)},
                               capture_output=True)
        if trial.returncode == 0 and not trial.stderr:
            return Library(str(file), (folder / name / "version").read_text())
    return None


def newer(first: Optional[Library], second: Optional[Library]) -> Optional[Library]:
    if not (first and second):
        return first or second
    order = ["dpkg", "--compare-versions", second.version, "gt", first.version]
    return second if subprocess.run(order, capture_output=True).returncode == 0 else first


def find_peers(session: Session) -> dict[str, str]:
    """Notes each one's version, or its absence. A trial downloads nothing."""
    folder = cache_folder("mallocs")
    if not folder.is_dir() and not session.quick and shutil.which("apt-get"):
        session.progress(f"downloading Debian's newest mallocs into {folder}")
        try:
            download_peers(folder)
        except (BenchError, OSError) as error:
            session.progress(f"going on with the installed ones: {error}")
    found = {}
    for name, stem in STEMS.items():
        library = newer(installed(name), downloaded(name, folder))
        session.notes[name] = library.version if library else "not installed"
        if library:
            found[name] = library.file
        else:
            session.progress(f"going on without {name}: there is no lib{stem}.so")
    return found


def prctl(option: int, value: int = 0) -> int:
    return int(ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0))))


@contextlib.contextmanager
def racing_mallocs(session: Session) -> Iterator[dict[str, str]]:
    """Gives each malloc's library. Meanwhile no process that we start gets huge pages."""
    require_built(OUR_LIBRARY, "bench-host")
    before = prctl(PR_GET_THP_DISABLE)
    if prctl(PR_SET_THP_DISABLE, 1) != 0:
        raise BenchError("cannot turn huge pages off, so the mallocs would not race on equal terms")
    session.notes["huge_pages"] = "off for all"
    try:
        with tempfile.TemporaryDirectory() as folder:  # LD_PRELOAD cannot name a path with a blank
            yield {OUR_MALLOC: shutil.copy(OUR_LIBRARY, folder), **find_peers(session)}
    finally:
        prctl(PR_SET_THP_DISABLE, int(before > 0))
