"""Does the work of `make install` and `make uninstall`.

PREFIX/lib/hartslab gets what the commands need, laid out as in a checkout, and PREFIX/bin gets
links into it. A list of all that was installed lets uninstall remove that and nothing else.
"""
from __future__ import annotations

import argparse
import contextlib
import os
import shutil
import sys
from pathlib import Path
from typing import Iterator

from hartslab import __version__, paths

HOME = Path("lib/hartslab")
RECORD = HOME / "installed-files"
COMMANDS = ("bin/hartslab", "tools/slabcheck", "tools/slabview")
RUNTIME_FILES = ("tools/hartslab/**/*", "tools/slab_gdb.py", "bench/hartbench/**/*", "plots/*.gp")
MANUAL = ("README.md", "LICENSE", "docs/**/*", "plots/*.png")

PKG_CONFIG = """\
prefix={prefix}
includedir=${{prefix}}/include
libdir=${{prefix}}/lib

Name: hartslab
Description: A per-CPU slab allocator, over POSIX threads
Version: {version}
Cflags: -I${{includedir}} -I${{includedir}}/hartslab -pthread
Libs: -L${{libdir}} -lhartslab -pthread
"""


def matching(patterns: tuple[str, ...]) -> Iterator[Path]:
    for pattern in patterns:
        for path in sorted(paths.ROOT.glob(pattern)):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path.relative_to(paths.ROOT)


def files_to_copy(headers: list[Path]) -> dict[Path, Path]:
    """From the place under PREFIX to the file that goes there."""
    return {
        **{HOME / path: path for path in matching(COMMANDS + RUNTIME_FILES)},
        **{HOME / "build" / path.name: path for path in (paths.KERNEL, paths.IMAGE)},
        **{"share/doc/hartslab" / path: path for path in matching(MANUAL)},
        **{Path("include/hartslab", path.name): path for path in headers},
        Path("lib/libhartslab.a"): paths.BUILD / "host/libhartslab.a",
    }


def uninstall(top: Path) -> int:
    """Returns how many files the record named."""
    record = top / RECORD
    names = [Path(name) for name in record.read_text().splitlines()] if record.exists() else []
    for name in names:
        cached = (top / name.parent / "__pycache__").glob(f"{name.stem}.*.pyc")
        for path in [*cached, top / name]:
            path.unlink(missing_ok=True)
    ours = {folder for name in names for folder in (name.parent / "__pycache__", *name.parents)
            if "hartslab" in folder.parts}
    for folder in sorted(ours, reverse=True):
        with contextlib.suppress(OSError):  # not there, or it holds somebody else's files
            (top / folder).rmdir()
    return len(names)


def install(top: Path, prefix: Path, headers: list[Path]) -> None:
    copies = files_to_copy(headers)
    links = {Path("bin", Path(command).name): ".." / HOME / command for command in COMMANDS}
    pkg_config = Path("lib/pkgconfig/hartslab.pc")
    names = [*copies, *links, pkg_config, RECORD]

    uninstall(top)  # an earlier version may have had files that this one has not
    os.umask(0o022)
    for name in names:
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).unlink(missing_ok=True)
    (top / RECORD).write_text("".join(f"{name}\n" for name in names))
    for name, source in copies.items():
        shutil.copyfile(source, top / name)
    for name, target in links.items():
        (top / name).symlink_to(target)
        (top / name).chmod(0o755)
    (top / pkg_config).write_text(PKG_CONFIG.format(prefix=str(prefix).replace(" ", "\\ "),
                                                    version=__version__))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["install", "uninstall"])
    parser.add_argument("--prefix", required=True)
    parser.add_argument("--destdir", default="")
    parser.add_argument("headers", nargs="*", type=Path)
    options = parser.parse_intermixed_args()

    prefix = Path(os.path.abspath(os.path.expanduser(options.prefix)))
    top = Path(os.path.expanduser(options.destdir) + str(prefix))
    try:
        if options.action == "install":
            install(top, prefix, options.headers)
            print(f"Installed hartslab {__version__}; the commands are in {top / 'bin'}")
        elif uninstall(top):
            print(f"Removed hartslab from {top}")
        else:
            print(f"hartslab is not installed in {top}; nothing was removed")
    except OSError as error:
        sys.exit(f"hartslab: cannot {options.action} in {top}: {error}\n"
                 "Use sudo, or a folder of your own: PREFIX=~/.local")


if __name__ == "__main__":
    main()
